//! Reads a trace back, a line at a time.

use std::fmt;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::{Map, Value};

use super::{Error, files};
use crate::sim::dial_fate;
use crate::sim::trace::FORMAT;
use crate::text::plain;
use crate::time::Time;

/// Far more than any event needs. It bounds memory on a file that is no trace.
const MAX_LINE_LEN: u64 = 1 << 24;
const NO_TRACE: &str = "this is no trace: one begins with a `start` event, as `--trace` writes it";

pub(super) const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// A line as it is stored.
pub(super) type Keys = Map<String, Value>;

pub(super) struct SavedTrace {
    lines: Lines,
    pub(super) start: Start,
}

/// The first line.
#[derive(Deserialize)]
pub(super) struct Start {
    pub(super) protocol: String,
    pub(super) revision: Option<String>,
    pub(super) crypto: String,
    pub(super) hosts: Vec<String>,
    #[serde(skip)]
    pub(super) keys: Keys,
}

#[derive(Deserialize)]
pub(super) struct SavedEvent {
    #[serde(rename = "t_ms")]
    pub(super) at: Time,
    #[serde(flatten)]
    pub(super) what: What,
    #[serde(skip)]
    pub(super) line: u64,
    #[serde(skip)]
    pub(super) keys: Keys,
}

#[derive(Deserialize)]
#[serde(tag = "event", rename_all = "kebab-case")]
pub(super) enum What {
    Boot {
        host: String,
    },
    Halt {
        host: String,
    },
    Dial {
        from: String,
        to: String,
        port: u16,
    },
    DialFailed {
        from: String,
        to: String,
        refused: bool,
    },
    Lost {
        from: String,
        to: String,
        message: String,
    },
    Open {
        from: String,
        to: String,
        port: u16,
    },
    Close {
        host: String,
        peer: String,
        how: Option<String>,
    },
    Send {
        from: String,
        to: String,
        message: String,
        hex: String,
        /// Where the bytes alone do not tell.
        #[serde(default)]
        fields: Option<Value>,
    },
    Receive {
        from: String,
        to: String,
        message: String,
    },
    Note {
        host: String,
        note: String,
        text: String,
        fields: Value,
    },
    Fault {
        text: String,
    },
    Heal {
        text: String,
    },
    Violation {
        invariant: String,
        rule: Option<String>,
        detail: String,
        hosts: Vec<String>,
    },
    /// A kind that a later version added within the same format.
    #[serde(other)]
    Other,
}

impl SavedTrace {
    pub(super) fn open(path: &Path) -> Result<Self, Error> {
        let file = File::open(path).map_err(|error| files::cannot_read(path, error))?;
        let mut lines = Lines { path: path.to_owned(), input: BufReader::new(file), number: 0 };
        let first = lines.next()?.and_then(|line| serde_json::from_slice::<Keys>(&line).ok());
        let keys = first
            .filter(|keys| keys.get("event").is_some_and(|event| event == "start"))
            .ok_or_else(|| lines.error(NO_TRACE))?;
        files::check_format(keys.get("format"), FORMAT).map_err(|error| lines.error(error))?;
        let start = Start::deserialize(&keys).map_err(|error| lines.error(error))?;
        Ok(Self { lines, start: Start { keys, ..start } })
    }

    pub(super) fn next(&mut self) -> Result<Option<SavedEvent>, Error> {
        let Some(line) = self.lines.next()? else { return Ok(None) };
        let keys: Keys = serde_json::from_slice(&line).map_err(|error| {
            if error.is_eof() {
                self.error("the line is cut off, as when a run is stopped or a disk is full")
            } else {
                self.error(format_args!("not a JSON object, from column {}", error.column()))
            }
        })?;
        let event = SavedEvent::deserialize(&keys).map_err(|error| self.error(error))?;
        Ok(Some(SavedEvent { line: self.lines.number, keys, ..event }))
    }

    /// The next event of a kind that version 0.1.0 wrote too.
    pub(super) fn next_but_losses(&mut self) -> Result<Option<SavedEvent>, Error> {
        loop {
            match self.next()? {
                Some(SavedEvent {
                    what: What::Dial { .. } | What::DialFailed { .. } | What::Lost { .. },
                    ..
                }) => {}
                event => return Ok(event),
            }
        }
    }

    /// An error about the line that was read last.
    pub(super) fn error(&self, problem: impl fmt::Display) -> Error {
        self.lines.error(problem)
    }
}

struct Lines {
    path: PathBuf,
    input: BufReader<File>,
    number: u64,
}

impl Lines {
    /// The next line that is not blank.
    fn next(&mut self) -> Result<Option<Vec<u8>>, Error> {
        loop {
            let mut line = Vec::new();
            self.number += 1;
            let read = self.input.by_ref().take(MAX_LINE_LEN).read_until(b'\n', &mut line);
            match read.map_err(|error| files::cannot_read(&self.path, error))? as u64 {
                0 => return Ok(None),
                MAX_LINE_LEN => return Err(self.error("this is no trace: the line is too long")),
                _ => {}
            }
            let line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&line).trim_ascii_end();
            if !line.is_empty() {
                return Ok(Some(line.to_vec()));
            }
        }
    }

    fn error(&self, problem: impl fmt::Display) -> Error {
        Error::new(format_args!("{}:{}: {problem}", self.path.display(), self.number))
    }
}

/// The time and the event in words, safe for a terminal.
impl fmt::Display for SavedEvent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = match &self.what {
            What::Boot { host } => format!("{host} starts"),
            What::Halt { host } => format!("{host} dies"),
            What::Dial { from, to, port } => format!("{from} dials {to}:{port}"),
            What::DialFailed { from, to, refused } => {
                format!("{from}'s dial to {to} {}", dial_fate(*refused))
            }
            What::Lost { from, to, message } => {
                format!("{message} from {from} to {to} is lost with its link")
            }
            What::Open { from, to, port } => format!("{from} connects to {to}:{port}"),
            What::Close { host, peer, how } => {
                let how = how.as_ref().and_then(|how| how.parse().ok());
                format!("{host} {} {peer}", how.unwrap_or(crate::sim::Closing::Closed).in_words())
            }
            What::Send { from, to, message, .. } => format!("{from} sends {message} to {to}"),
            What::Receive { from, to, message } => format!("{to} receives {message} from {from}"),
            What::Note { host, text, .. } => format!("{host}: {text}"),
            What::Fault { text } => text.clone(),
            What::Heal { text } => format!("end of {text}"),
            What::Violation { invariant, rule: Some(rule), detail, .. } => {
                format!("{invariant} is violated: {}", crate::text::with_rule(detail, rule))
            }
            What::Violation { invariant, detail, .. } => {
                format!("{invariant} is violated: {detail}")
            }
            What::Other => Value::from(self.keys.clone()).to_string(),
        };
        write!(f, "{:>9}  {}", self.at, plain(&words))
    }
}
