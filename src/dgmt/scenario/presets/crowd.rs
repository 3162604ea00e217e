//! The seeds of `deep` that are about the server: a crowd or a soak, beside one short game.

use rand::RngExt;

use crate::dgmt::crowd::Rooms;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::scenario::entrant::Entrant;
use crate::dgmt::scenario::settings::{Dgmt, PLAYERS};
use crate::dgmt::wire::Revision;
use crate::sim::crowd::Share;
use crate::sim::{Fault, Setup};
use crate::tetris::Round;

/// `None` if this seed is about something else.
pub(super) fn draw(settings: &mut Dgmt, setup: &mut Setup) -> Option<Vec<Fault>> {
    let has_guest = settings.bots.iter().any(|bot| matches!(bot, Entrant::Guest(_)));
    let share = match settings.server {
        Some(_) => Share { soak_every: 61, crowds_in_100: 45 },
        None if has_guest => return None,
        None => Share::SMALL,
    };
    let faults = settings.crowd.draw::<Rooms>(share, &host_name(SERVER), setup)?;
    let is_free = settings.server.is_none() && settings.lobby_password.is_none();
    let is_older = setup.seed().stream("crowd/revision").random_ratio(1, 4);
    if is_older && is_free && settings.is_open("revision") {
        settings.revision = Revision::V1_1_0_1;
    }
    let fewest = settings.bots.len().max(*PLAYERS.start() * settings.lobbies.unwrap_or(1));
    settings.players.get_or_insert(fewest);
    settings.sudden_death.get_or_insert(Some(Round(0)));
    Some(faults)
}
