//! The seeds of `deep` that are about the server: a crowd or a soak, beside one short game.

use crate::dgmt::crowd::Rooms;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::scenario::entrant::Entrant;
use crate::dgmt::scenario::settings::{Dgmt, PLAYERS};
use crate::sim::crowd::Share;
use crate::sim::{Fault, Setup};
use crate::tetris::Round;

/// `None` if this seed is about something else.
pub(super) fn draw(settings: &mut Dgmt, setup: &mut Setup) -> Option<Vec<Fault>> {
    let has_guest = settings.bots.iter().any(|bot| matches!(bot, Entrant::Guest(_)));
    let share = match settings.server {
        Some(_) => Share { soaks: 8, crowds: 450 },
        None if has_guest => return None,
        None => Share::SMALL,
    };
    let faults = settings.crowd.draw::<Rooms>(share, &host_name(SERVER), setup)?;
    let fewest = settings.bots.len().max(*PLAYERS.start() * settings.lobbies.unwrap_or(1));
    settings.players.get_or_insert(fewest);
    settings.sudden_death.get_or_insert(Some(Round(0)));
    Some(faults)
}
