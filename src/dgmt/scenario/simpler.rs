//! The ways in which DGMT's settings can be made simpler, for shrinking.

use crate::dgmt::names::host::host_name;
use crate::dgmt::scenario::entrant::Entrant;
use crate::dgmt::scenario::settings::{Dgmt, PLAYERS};
use crate::dgmt::server::Ids;
use crate::sim::{Fault, HostId};
use crate::tetris::Round;

/// Of more than this, half are dropped at once.
const MANY_PLAYERS: usize = 7;

pub(crate) fn simpler(settings: &Dgmt, faults: &[Fault]) -> Vec<(Dgmt, Vec<Fault>)> {
    let crowds = settings.crowd.simpler().into_iter();
    let mut steps: Vec<_> =
        crowds.map(|crowd| (Dgmt { crowd, ..settings.clone() }, faults.to_vec())).collect();
    if settings.player_count() > MANY_PLAYERS {
        let gone = (settings.player_count() / 2 + 1..=settings.player_count()).rev().map(HostId);
        steps.push(gone.fold((settings.clone(), faults.to_vec()), |(settings, faults), host| {
            without_bot(&settings, &faults, host)
        }));
    }
    if settings.player_count() > *PLAYERS.start() {
        steps.extend(settings.bot_hosts().rev().map(|host| without_bot(settings, faults, host)));
    }
    let mut edit = |applies: bool, change: &dyn Fn(&mut Dgmt)| {
        if applies {
            let mut simpler = settings.clone();
            change(&mut simpler);
            steps.push((simpler, faults.to_vec()));
        }
    };
    edit(!settings.bots.is_empty(), &|it| {
        (it.players, it.bots) = (Some(it.player_count()), Vec::new())
    });
    for (seat, _) in settings
        .bots
        .iter()
        .enumerate()
        .filter(|(_, entrant)| !entrant.is_honest() || entrant.node_program().is_some())
    {
        edit(true, &|it| it.bots[seat] = Entrant::Honest(it.bots[seat].strategy()));
    }
    edit(settings.games.is_some(), &|it| it.games = None);
    edit(settings.games > Some(2), &|it| it.games = Some(2));
    edit(settings.games > Some(5), &|it| it.games = it.games.map(|games| games / 2));
    edit(settings.lobbies.is_some(), &|it| it.lobbies = None);
    edit(settings.lobby_size.is_some(), &|it| it.lobby_size = None);
    edit(settings.lobby_password.is_some(), &|it| it.lobby_password = None);
    edit(settings.topology.is_some(), &|it| it.topology = None);
    edit(settings.pace.is_some(), &|it| it.pace = None);
    let usual = Ids::default();
    edit(settings.ids.first_lobby != usual.first_lobby, &|it| {
        it.ids.first_lobby = usual.first_lobby
    });
    edit(settings.ids.first_peer != usual.first_peer, &|it| it.ids.first_peer = usual.first_peer);
    edit(settings.ids.reuse, &|it| it.ids.reuse = false);
    edit(settings.guideline.is_some(), &|it| it.guideline = None);
    edit(settings.hold, &|it| it.hold = false);
    edit(settings.wary, &|it| it.wary = false);
    edit(settings.key_bits.is_some(), &|it| it.key_bits = None);
    let sudden_death = settings.rules().sudden_death.map_or(u32::MAX, |round| round.0);
    for round in [0, 20, 100] {
        edit(round < sudden_death, &|it| it.sudden_death = Some(Some(Round(round))));
    }
    steps
}

/// The later bots move up a place, and the faults follow them.
fn without_bot(settings: &Dgmt, faults: &[Fault], gone: HostId) -> (Dgmt, Vec<Fault>) {
    let others = || settings.bot_hosts().filter(move |host| *host != gone);
    let bots = others()
        .filter(|_| !settings.bots.is_empty())
        .map(|host| settings.entrant_on(host))
        .collect();
    let rename = |name: &str| match others().position(|host| host_name(host) == name) {
        Some(index) => Some(host_name(HostId(index + 1))),
        None => (name != host_name(gone)).then(|| name.to_owned()),
    };
    let faults = faults.iter().filter_map(|fault| fault.renamed(rename)).collect();
    (Dgmt { players: Some(settings.player_count() - 1), bots, ..settings.clone() }, faults)
}
