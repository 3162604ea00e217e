//! Requests that a server must turn away, made on a connection of their own.

use rand::seq::IndexedRandom;

use crate::graveyard::banqi::{Layout, Move, Seat, Square};
use crate::graveyard::names::Act;
use crate::graveyard::wire::{Header, Identifier, Message};
use crate::seed::Stream;

/// What a bot whose header is `own` sends for `act`, if that is an intrusion.
pub(super) fn request(act: Act, own: Header, random: &mut Stream) -> Option<Message> {
    let mut near_miss = |seat| {
        let right = own.password.to_string();
        let stem = &right[..right.len() - 1];
        let guesses =
            [stem.to_owned(), format!("{stem}zz"), format!("{right}a"), own.game.to_string()];
        let password = Identifier::new(guesses.choose(random)?.as_bytes())?;
        Some(Header { seat, password, ..own })
    };
    match act {
        Act::GuessPassword => near_miss(Seat::Joiner).map(Message::Join),
        Act::TakeName => Some(Message::Create(near_miss(Seat::Creator)?, Layout::shuffled(random))),
        Act::BargeIn => Square::new(0, 0).map(|to| Message::Update(own, Move { from: to, to })),
        _ => None,
    }
}
