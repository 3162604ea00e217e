//! What the simulator tells of a program. None of it is part of the digest.

use std::fmt;

use serde_json::{Value, json};

use crate::node::Note;

#[derive(Debug)]
pub(crate) enum Aside {
    Stderr(String),
    /// A line that it was given, and one that it answered.
    Told(String),
    Said(String),
    Mishap(Mishap),
}

/// A program is at fault, and its run ends.
#[derive(Clone, Debug)]
pub(crate) struct Mishap {
    pub(crate) blame: Blame,
    /// What the program did, then on further lines the evidence.
    pub(crate) text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Blame {
    Crash,
    Hang,
    /// A flood, or a line that is no message.
    Misconduct,
    /// It needs what cannot be simulated, which is no fault of its own.
    Simulator,
}

impl Mishap {
    pub(super) fn new(blame: Blame, text: impl Into<String>) -> Self {
        Self { blame, text: text.into() }
    }

    pub(super) fn misconduct(text: impl Into<String>) -> Self {
        Self::new(Blame::Misconduct, text)
    }

    pub(super) fn unsupported(message: &Value) -> Self {
        let what = crate::text::plain_lines(message["text"].as_str().unwrap_or_default(), "  ");
        let text = format!("needs what cannot be simulated. That is no bug of its own: {what}");
        Self::new(Blame::Simulator, text)
    }

    pub(super) fn citing<'a>(
        mut self,
        heading: &str,
        lines: impl IntoIterator<Item = &'a String>,
    ) -> Self {
        let lines: String = lines.into_iter().flat_map(|line| ["\n  ", line]).collect();
        if !lines.is_empty() {
            self.text += &format!("\n{heading}:{lines}");
        }
        self
    }
}

impl Aside {
    const LONGEST_QUOTE: usize = 200;

    /// The start of it.
    pub(crate) fn quoted(&self) -> String {
        let text = self.to_string();
        match text.char_indices().nth(Self::LONGEST_QUOTE) {
            Some((end, _)) => format!("{}...", &text[..end]),
            None => text,
        }
    }
}

impl fmt::Display for Aside {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stderr(line) => write!(f, "stderr: {line}"),
            Self::Told(line) => write!(f, "> {line}"),
            Self::Said(line) => write!(f, "< {line}"),
            Self::Mishap(mishap) => f.write_str(&mishap.text),
        }
    }
}

impl Note for Aside {
    fn name(&self) -> &'static str {
        match self {
            Self::Stderr(_) => "stderr",
            Self::Told(_) | Self::Said(_) => "line",
            Self::Mishap(_) => "mishap",
        }
    }

    fn fields(&self) -> Value {
        if let Self::Stderr(line) = self { json!({"line": line}) } else { json!({}) }
    }

    fn is_routine(&self) -> bool {
        matches!(self, Self::Told(_) | Self::Said(_))
    }
}
