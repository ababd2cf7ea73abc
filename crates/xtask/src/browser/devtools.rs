//! A client of Chromium's DevTools protocol that makes one call at a time.

use std::fmt;
use std::io::ErrorKind;
use std::net::{Ipv4Addr, TcpStream};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail};
use serde_json::{Value, json};
use tungstenite::{Message, WebSocket};

use crate::process::SHORT;

/// A call had no answer in time.
#[derive(Debug)]
pub struct TimedOut(Duration);

impl fmt::Display for TimedOut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the page did not answer within {:?}", self.0)
    }
}

impl std::error::Error for TimedOut {}

pub(super) struct DevTools {
    socket: WebSocket<TcpStream>,
    last_id: u64,
    /// The tab that calls go to. Without one they go to the browser.
    pub(super) session: Option<Value>,
    /// What the page and the browser have written to the console.
    pub(super) console: Vec<String>,
}

impl DevTools {
    pub(super) fn connect(port: u16, path: &str) -> Result<Self> {
        let stream = TcpStream::connect_timeout(&(Ipv4Addr::LOCALHOST, port).into(), SHORT)?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(SHORT))?;
        stream.set_write_timeout(Some(SHORT))?;
        let (socket, _) = tungstenite::client(format!("ws://127.0.0.1:{port}{path}"), stream)
            .map_err(|error| anyhow!("could not connect to the browser: {error}"))?;
        Ok(Self {
            socket,
            last_id: 0,
            session: None,
            console: Vec::new(),
        })
    }

    /// Calls a method and returns its result.
    pub(super) fn call(
        &mut self,
        method: &str,
        parameters: Value,
        limit: Duration,
    ) -> Result<Value> {
        self.last_id += 1;
        let mut request = json!({ "id": self.last_id, "method": method, "params": parameters });
        if let Some(session) = &self.session {
            request["sessionId"] = session.clone();
        }
        self.socket
            .send(request.to_string().into())
            .context("the browser has gone")?;

        let start = Instant::now();
        while let Some(left) = limit
            .checked_sub(start.elapsed())
            .filter(|left| !left.is_zero())
        {
            let Some(mut message) = self.receive(left)? else {
                continue;
            };
            if message["id"] != self.last_id {
                self.note_event(&message)?;
            } else if let Some(error) = message["error"]["message"].as_str() {
                bail!("{method} failed: {error}");
            } else {
                return Ok(message["result"].take());
            }
        }
        Err(TimedOut(limit).into())
    }

    fn receive(&mut self, limit: Duration) -> Result<Option<Value>> {
        use ErrorKind::{Interrupted, TimedOut, WouldBlock};
        self.socket.get_ref().set_read_timeout(Some(limit))?;
        match self.socket.read() {
            Ok(Message::Text(text)) => Ok(Some(serde_json::from_str(&text)?)),
            Ok(_) => Ok(None),
            Err(tungstenite::Error::Io(error))
                if matches!(error.kind(), Interrupted | TimedOut | WouldBlock) =>
            {
                Ok(None)
            }
            Err(error) => Err(error).context("the browser has gone"),
        }
    }

    fn note_event(&mut self, event: &Value) -> Result<()> {
        let parameters = &event["params"];
        match event["method"].as_str() {
            Some("Inspector.targetCrashed") => bail!("the page crashed"),
            Some("Log.entryAdded") => self.console.push(text(&parameters["entry"]["text"])),
            Some("Runtime.exceptionThrown") => self
                .console
                .push(describe_exception(&parameters["exceptionDetails"])),
            Some("Runtime.consoleAPICalled") => {
                let values = parameters["args"].as_array().into_iter().flatten();
                self.console
                    .push(values.map(describe).collect::<Vec<_>>().join(" "));
            }
            _ => {}
        }
        Ok(())
    }
}

pub(super) fn describe_exception(details: &Value) -> String {
    details
        .get("exception")
        .map_or_else(|| text(&details["text"]), describe)
}

/// A JavaScript value as the console would show it.
fn describe(object: &Value) -> String {
    text(object.get("description").unwrap_or(&object["value"]))
}

fn text(value: &Value) -> String {
    value
        .as_str()
        .map_or_else(|| value.to_string(), str::to_owned)
}
