//! One tab of Chromium, with a mouse and a keyboard. It speaks the DevTools protocol over a pipe.

use std::{process::Stdio, time::Duration};

use serde_json::{Value, json};
use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader},
    process::{Child, ChildStdout, Command},
    time::{Instant, sleep, timeout},
};

use super::{PATIENCE, chromium};

pub struct Tab {
    browser: Child,
    messages: BufReader<ChildStdout>,
    session: Option<Value>,
    last_id: u64,
    _profile: tempfile::TempDir,
}

impl Tab {
    pub async fn open(width: u32) -> Self {
        let profile = tempfile::tempdir().unwrap();
        let chromium = chromium(profile.path());
        // Chromium takes the pipe as its file descriptors 3 and 4.
        let mut browser = Command::new("sh")
            .args(["-c", r#"exec "$0" "$@" --remote-debugging-pipe 3<&0 4>&1 <&- >&2"#])
            .arg(chromium.as_std().get_program())
            .args(chromium.as_std().get_args())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .kill_on_drop(true)
            .spawn()
            .unwrap();
        let messages = BufReader::new(browser.stdout.take().unwrap());
        let mut tab = Self { browser, messages, session: None, last_id: 0, _profile: profile };

        let target = tab.call("Target.createTarget", json!({"url": "about:blank"})).await;
        let attach = json!({"targetId": target["targetId"], "flatten": true});
        tab.session = Some(tab.call("Target.attachToTarget", attach).await["sessionId"].take());
        let screen =
            json!({"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": width < 600});
        tab.call("Emulation.setDeviceMetricsOverride", screen).await;
        tab
    }

    /// Gives `null` if the command fails, as it does while the tab is between two pages.
    async fn call(&mut self, method: &str, params: Value) -> Value {
        self.last_id += 1;
        let mut command = json!({"id": self.last_id, "method": method, "params": params});
        if let Some(session) = &self.session {
            command["sessionId"] = session.clone();
        }
        let pipe = self.browser.stdin.as_mut().unwrap();
        pipe.write_all(format!("{command}\0").as_bytes()).await.unwrap();
        loop {
            let mut bytes = Vec::new();
            timeout(PATIENCE, self.messages.read_until(0, &mut bytes)).await.unwrap().unwrap();
            assert_eq!(bytes.pop(), Some(0), "Chromium has ended");
            let mut message: Value = serde_json::from_slice(&bytes).unwrap();
            if message["id"] == self.last_id {
                return message["result"].take();
            }
        }
    }

    pub async fn eval(&mut self, expression: &str) -> Value {
        let params = json!({"expression": expression, "returnByValue": true});
        self.call("Runtime.evaluate", params).await["result"]["value"].take()
    }

    pub async fn go_to(&mut self, url: &str) {
        self.call("Page.navigate", json!({"url": url})).await;
    }

    pub async fn back(&mut self) {
        self.eval("history.back()").await;
    }

    /// Waits for a loaded page that has `text`. A page that the tab has left does not count, even
    /// if Back brings it out of memory.
    pub async fn wait_for(&mut self, text: &str) {
        let deadline = Instant::now() + PATIENCE;
        loop {
            let script = "onpagehide = () => { window.wasLeft = true };
                document.readyState == 'complete' && !window.wasLeft && document.body.innerText";
            let shown = self.eval(script).await;
            if shown.as_str().is_some_and(|shown| shown.contains(text)) {
                return;
            }
            assert!(Instant::now() < deadline, "no page has {text:?}; this one has {shown}");
            sleep(Duration::from_millis(20)).await;
        }
    }

    /// The middle of the button or link whose text starts with `label`.
    pub async fn find(&mut self, label: &str) -> Value {
        let script = format!(
            "(() => {{
                const it = [...document.querySelectorAll('button, a')].find(one => one.innerText.startsWith({label:?}));
                it.scrollIntoView({{block: 'nearest'}});
                const box = it.getBoundingClientRect();
                return {{x: box.x + box.width / 2, y: box.y + box.height / 2}};
            }})()"
        );
        let point = self.eval(&script).await;
        assert!(point["x"].is_number(), "nothing to click says {label:?}");
        point
    }

    pub async fn click_at(&mut self, point: &Value) {
        for kind in ["mousePressed", "mouseReleased"] {
            let event = json!({"type": kind, "x": point["x"], "y": point["y"], "button": "left", "clickCount": 1});
            self.call("Input.dispatchMouseEvent", event).await;
        }
    }

    pub async fn click(&mut self, label: &str) {
        let point = self.find(label).await;
        self.click_at(&point).await;
    }

    /// Presses Tab until the focus is on what starts with `label`.
    pub async fn tab_to(&mut self, label: &str) {
        for _ in 0..10 {
            self.press("Tab", 9, "").await;
            if self.focus().await.starts_with(label) {
                return;
            }
        }
        panic!("the keyboard does not reach {label:?}");
    }

    pub async fn focus(&mut self) -> String {
        self.eval("document.activeElement.innerText").await.as_str().unwrap().to_owned()
    }

    pub async fn press_enter(&mut self) {
        self.press("Enter", 13, "\r").await;
    }

    async fn press(&mut self, key: &str, code: u8, text: &str) {
        for kind in ["keyDown", "keyUp"] {
            let event =
                json!({"type": kind, "key": key, "windowsVirtualKeyCode": code, "text": text});
            self.call("Input.dispatchKeyEvent", event).await;
        }
    }
}
