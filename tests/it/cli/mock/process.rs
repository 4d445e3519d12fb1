//! The real binary, as a separate process.

use std::{
    process::{ExitStatus, Stdio},
    time::Duration,
};

use tokio::{
    io::{AsyncBufReadExt, BufReader, Lines},
    process::{Child, ChildStdout, Command},
    time::timeout,
};

pub const PATIENCE: Duration = Duration::from_secs(60);

pub struct MockProcess {
    pub url: String,
    child: Child,
    out: Option<Lines<BufReader<ChildStdout>>>,
    /// All that has been read so far.
    pub printed: String,
}

pub fn command(words: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_paysign"));
    command.arg("mock").args(words.split(' ')).kill_on_drop(true);
    command
}

impl MockProcess {
    pub async fn spawn(mut command: Command) -> Self {
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        let out = Some(BufReader::new(child.stdout.take().unwrap()).lines());
        let mut mock = Self { url: String::new(), child, out, printed: String::new() };
        mock.url = mock.line().await.unwrap().strip_prefix("listening on ").unwrap().to_owned();
        mock
    }

    pub async fn with_config(mut command: Command, config: &str) -> Self {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, config).unwrap();
        command.arg("--config").arg(file.path());
        Self::spawn(command).await
    }

    async fn line(&mut self) -> Option<String> {
        let line = timeout(PATIENCE, self.out.as_mut()?.next_line()).await.unwrap().unwrap()?;
        self.printed += &format!("{line}\n");
        Some(line)
    }

    /// Reads on to the next line that starts with `start`.
    pub async fn line_of(&mut self, start: &str) -> String {
        while let Some(line) = self.line().await {
            if line.starts_with(start) {
                return line;
            }
        }
        panic!("no line starts with {start}:\n{}", self.printed);
    }

    /// What it prints between its first line and the first request's.
    pub async fn credentials(&mut self) -> String {
        crate::testing::control::control(&self.url, "ledger", None).await;
        self.line_of("GET /_mock/ledger").await;
        let lines: Vec<_> = self.printed.lines().collect();
        lines[1..lines.len() - 1].join("\n")
    }

    pub fn close_output(&mut self) {
        self.out = None;
    }

    /// Sends it a signal, and leaves its output unread until it has ended.
    pub async fn stop(&mut self, signal: &str) -> ExitStatus {
        let kill = format!("kill -{signal} {}", self.child.id().unwrap());
        assert!(Command::new("sh").args(["-c", &kill]).status().await.unwrap().success());
        let status = timeout(PATIENCE, self.child.wait()).await.unwrap().unwrap();
        while self.line().await.is_some() {}
        status
    }
}
