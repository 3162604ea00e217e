//! A node of the user's own: built by the library's caller, or a program.

use std::fmt;
use std::sync::Arc;

use super::hosting::Hosting;
use super::rig::Briefed;
use super::seating::Seating;
use crate::child::CommandLine;
use crate::node::Node;
use crate::program::{PREFIX, ProgramNode};

/// Builds the node from a [`Seating`] or a [`Hosting`], at the start and after each restart.
pub(crate) struct Guest<S> {
    pub(crate) name: String,
    pub(crate) boot: Arc<dyn Fn(S) -> Box<dyn Node> + Send + Sync>,
    pub(crate) command: Option<CommandLine>,
}

impl<S: 'static> Guest<S> {
    pub(super) fn new(
        name: &str,
        boot: impl Fn(S) -> Box<dyn Node> + Send + Sync + 'static,
    ) -> Self {
        Self { name: name.to_owned(), boot: Arc::new(boot), command: None }
    }

    fn program(word: &str, brief: fn(S) -> Briefed) -> Result<Self, String> {
        let command = word.strip_prefix(PREFIX).and_then(CommandLine::parse);
        let command = command.ok_or_else(|| {
            format!("write {PREFIX} and then {}, not `{word}`", CommandLine::RULE)
        })?;
        let (name, own) = (command.short_name(), command.clone());
        let boot = move |place| -> Box<dyn Node> {
            let rig = brief(place);
            let disk = rig.disk.clone();
            Box::new(ProgramNode::new(own.clone(), rig, disk))
        };
        Ok(Self { command: Some(command), ..Self::new(&name, boot) })
    }

    /// As a scenario file names it.
    pub(super) fn word(&self) -> String {
        self.command
            .as_ref()
            .map_or_else(|| self.name.clone(), |command| format!("{PREFIX}{}", command.as_str()))
    }
}

impl Guest<Seating> {
    pub(super) fn player(word: &str) -> Result<Self, String> {
        Self::program(word, Briefed::player)
    }
}

impl Guest<Hosting> {
    pub(crate) fn server(word: &str) -> Result<Self, String> {
        Self::program(word, Briefed::server)
    }
}

impl<S> Clone for Guest<S> {
    fn clone(&self) -> Self {
        Self { name: self.name.clone(), boot: self.boot.clone(), command: self.command.clone() }
    }
}

impl<S> fmt::Debug for Guest<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Guest").field(&self.name).finish()
    }
}
