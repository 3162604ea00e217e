//! Who takes a seat: a strategy, a cheat or a node of the user's own.

use std::sync::Arc;

use strum::VariantArray;

use crate::bot::{self, BotSpec, FindError, Tape};
use crate::child::CommandLine;
use crate::dgmt::cheat::Trick;
use crate::dgmt::scenario::guest::Guest;
use crate::dgmt::scenario::seating::Seating;
use crate::input::{choose, same_name};

/// What the bot within a cheat or a guest plays with.
const STAND_IN: &str = "dellacherie";

#[derive(Clone, Debug)]
pub(crate) enum Entrant {
    Honest(BotSpec),
    /// An external bot as a saved scenario has it: its moves, in place of its program.
    Recorded(BotSpec, Arc<Tape>),
    Cheat(Trick),
    Guest(Guest<Seating>),
}

impl Entrant {
    /// By name, or by the path of a strategy file. Starts no program.
    pub(crate) fn find(word: &str) -> Result<Self, FindError> {
        if let Some(trick) = Trick::VARIANTS.iter().find(|trick| same_name(trick.name(), word)) {
            return Ok(Self::Cheat(*trick));
        }
        if word.starts_with(crate::program::PREFIX) {
            return Guest::player(word).map(Self::Guest).map_err(FindError::Unknown);
        }
        BotSpec::describe(word).map(Self::Honest).map_err(|error| match error {
            FindError::Unknown(message) => {
                let names: Vec<&str> = Self::built_in().map(|(name, _)| name).collect();
                FindError::Unknown(choose("bot", word, &names).err().unwrap_or(message))
            }
            error => error,
        })
    }

    /// Every name that needs no file, with its summary.
    pub(crate) fn built_in() -> impl Iterator<Item = (&'static str, &'static str)> {
        let strategies = bot::built_in().iter().map(|bot| (bot.name(), bot.summary()));
        strategies.chain(Trick::VARIANTS.iter().map(|trick| (trick.name(), trick.summary())))
    }

    pub(crate) fn name(&self) -> &str {
        match self {
            Self::Honest(bot) | Self::Recorded(bot, _) => bot.name(),
            Self::Cheat(trick) => trick.name(),
            Self::Guest(guest) => &guest.name,
        }
    }

    /// The bot, if seating it starts a program.
    pub(crate) fn external(&self) -> Option<&BotSpec> {
        match self {
            Self::Honest(bot) if bot.program().is_some() => Some(bot),
            _ => None,
        }
    }

    pub(crate) fn node_program(&self) -> Option<&CommandLine> {
        if let Self::Guest(guest) = self { guest.command.as_ref() } else { None }
    }

    pub(crate) fn is_guest(&self) -> bool {
        matches!(self, Self::Guest(_))
    }

    /// Whether our own code makes all of its moves.
    pub(crate) fn is_ours(&self) -> bool {
        !matches!(self, Self::Guest(_) | Self::Recorded(..)) && self.external().is_none()
    }

    pub(crate) fn is_honest(&self) -> bool {
        !matches!(self, Self::Cheat(_))
    }

    pub(crate) fn strategy(&self) -> BotSpec {
        match self {
            Self::Honest(bot) => bot.clone(),
            Self::Recorded(bot, tape) => bot.playing(Tape::clone(tape)),
            // Some fouls need a stack with holes in it.
            Self::Cheat(Trick::Fouler) => BotSpec::find("random").expect("it is built in"),
            Self::Cheat(_) | Self::Guest(_) => BotSpec::find(STAND_IN).expect("it is built in"),
        }
    }
}
