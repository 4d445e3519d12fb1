//! The manual's links must work in two places: between its files, and in the rustdoc.

use std::{
    fs,
    path::{Path, PathBuf},
};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Each page's path below the root, and its text.
fn pages() -> Vec<(String, String)> {
    let names = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().file_name());
    let paths = names.map(|name| format!("docs/{}", name.display()));
    let paths = paths.filter(|path| path.ends_with(".md")).chain(["SECURITY.md".to_owned()]);
    paths.map(|path| (path.clone(), fs::read_to_string(root().join(path)).unwrap())).collect()
}

/// The label and the target of each line such as `[label]: target`.
fn definitions(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.lines().filter_map(|line| line.strip_prefix('[')?.split_once("]: "))
}

fn inline_targets(text: &str) -> impl Iterator<Item = &str> {
    text.split("](").skip(1).map(|rest| rest.split_once(')').unwrap().0)
}

fn has_heading(file: PathBuf, anchor: &str) -> bool {
    let text = fs::read_to_string(file).unwrap().to_lowercase().replace(['.', ',', '\'', '`'], "");
    let mut headings = text.lines().filter(|line| line.starts_with('#'));
    headings.any(|line| line.trim_start_matches(['#', ' ']).replace(' ', "-") == anchor)
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let mut checked = 0;
    for (path, text) in pages() {
        let page = root().join(&path);
        for target in definitions(&text).map(|(_, target)| target).chain(inline_targets(&text)) {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let file = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(file.exists(), "{path}: {target}");
            assert!(anchor.is_empty() || has_heading(file, anchor), "{path}: {target}");
            checked += 1;
        }
    }
    assert!(checked > 0);
}

#[test]
fn every_page_is_in_the_rustdoc_with_a_path_for_each_link() {
    let modules = include_str!("../../src/manual/mod.rs");
    let links: Vec<_> = definitions(include_str!("../../src/manual/links.md")).collect();
    for (path, text) in pages() {
        assert!(modules.contains(&format!("\"{path}\"")), "{path} is not in src/manual/mod.rs");
        for target in inline_targets(&text) {
            assert!(target.starts_with('#'), "{path}: link to {target} by a label");
        }
        for (label, target) in definitions(&text) {
            let Some((_, in_rustdoc)) = links.iter().find(|(other, _)| *other == label) else {
                panic!("{path}: add [{label}] to src/manual/links.md");
            };
            assert_eq!(in_rustdoc.split('#').nth(1), target.split('#').nth(1), "{path}: {label}");
        }
    }
}
