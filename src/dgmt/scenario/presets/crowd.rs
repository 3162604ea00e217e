//! The seeds of `deep` that are about the server: a crowd or a soak, beside one short game.

use rand::RngExt;

use crate::dgmt::crowd::Rooms;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::scenario::entrant::Entrant;
use crate::dgmt::scenario::settings::{Dgmt, PLAYERS};
use crate::sim::crowd::{self, Purpose};
use crate::sim::{Fault, Setup};
use crate::tetris::Round;

/// `None` if this seed is about something else.
pub(super) fn draw(settings: &mut Dgmt, setup: &mut Setup) -> Option<Vec<Fault>> {
    let has_guest = settings.bots.iter().any(|bot| matches!(bot, Entrant::Guest(_)));
    // Of 1,000 seeds.
    let (soaks, crowds) = match settings.server {
        _ if !settings.crowd.is_empty() || !setup.kinds.is_empty() => return None,
        Some(_) => (8, 450),
        None if has_guest => return None,
        None => (1, 80),
    };
    let random = &mut setup.seed().stream("crowd");
    let purpose = match random.random_range(0..1000_u32) {
        lot if lot < soaks => Purpose::Soak,
        lot if lot < soaks + crowds => Purpose::Crowd,
        _ => return None,
    };
    let fewest = settings.bots.len().max(*PLAYERS.start() * settings.lobbies.unwrap_or(1));
    settings.players.get_or_insert(fewest);
    settings.sudden_death.get_or_insert(Some(Round(0)));
    settings.crowd = crowd::draw::<Rooms>(purpose, setup, random);
    Some(crowd::troubles(&settings.crowd, &host_name(SERVER), random))
}
