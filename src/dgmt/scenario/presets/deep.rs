//! `deep`: each seed is about one theme, on settings from anywhere in their range.

use std::time::Duration;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::storm::Storm;
use super::swarm::{Temper, pick, swarm, vary_settings};
use super::{aimed, company, hostile, sequels, variants};
use crate::bot::{self, BotSpec, Pace};
use crate::dgmt::crypto::KEY_BITS;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::scenario::entrant::Entrant;
use crate::dgmt::scenario::settings::LAST_ROUND;
use crate::dgmt::scenario::settings::{Dgmt, GAMES, PLAYERS};
use crate::dgmt::server::Ids;
use crate::dgmt::wire::{LobbyId, PeerId};
use crate::seed::Stream;
use crate::sim::climate::Climate;
use crate::sim::deep::{Deep, beyond, vary_network};
use crate::sim::{Fault, FaultKind, Protocol, Setup, Target};
use crate::tetris::Round;
use std::sync::LazyLock;

/// What a chain of faults counts from.
const MOMENTS: [&str; 8] = [
    "BEGIN_GAME",
    "BEGIN_GAME",
    "BEGIN_GAME",
    "BEGIN_GAME",
    "BEGIN_GAME",
    "near-top",
    "LOAD_GAME",
    "JOINED_LOBBY",
];
const PACES: [f64; 6] = [0.2, 1.0, 10.0, 20.0, 50.0, 50.0];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Theme {
    /// What `swarm` draws.
    Swarm,
    Hostile,
    Chains,
    Sequels,
    /// One setting is far from its usual value.
    Large,
    /// All is aimed at a node of the user's own.
    Aimed,
}

/// With a node of the user's own, one seed in this many has one of the other themes.
const UNAIMED_ODDS: u32 = 16;

pub(super) fn deep(settings: &mut Dgmt, setup: &mut Setup, mut random: Stream) -> Vec<Fault> {
    let all = setup.deep_kinds(Dgmt::catalogue());
    let is_common = |kind: &FaultKind| !matches!(kind, FaultKind::Hostile(_) | FaultKind::Quirk(_));
    let common: Vec<FaultKind> = all.iter().copied().filter(is_common).collect();
    let has_deeds = all.iter().any(|kind| matches!(kind, FaultKind::Hostile(_)));
    let weights = [
        (Theme::Swarm, 6 * u8::from(!setup.fault_kinds(Dgmt::catalogue()).is_empty())),
        (Theme::Hostile, 8 * u8::from(has_deeds)),
        (Theme::Chains, 4 * u8::from(!common.is_empty())),
        (Theme::Sequels, 5 * u8::from(!common.is_empty())),
        (Theme::Large, 1),
    ];
    let &(theme, _) =
        weights.choose_weighted(&mut random, |&(_, weight)| weight).expect("one is above zero");
    let is_aimed = !settings.guests().is_empty() && !random.random_ratio(1, UNAIMED_ODDS);
    let theme = if is_aimed { Theme::Aimed } else { theme };
    vary_network(setup, &mut random);
    variants::vary_game(settings, &mut random);
    vary_oddities(settings, &mut random);
    settings.wary |=
        settings.server.is_none() && settings.is_open("wary") && random.random_ratio(1, 5);
    let mut faults = Vec::new();
    match theme {
        Theme::Swarm => {
            let has_open_seats = settings.bots.is_empty();
            faults = swarm(settings, setup, Stream::from_rng(&mut random));
            if has_open_seats {
                variants::vary_cheats(settings, &mut random);
            }
        }
        Theme::Aimed => company::gather(settings, &mut random),
        _ => {
            vary_sizes(settings, theme, &mut random);
            let is_treacherous = matches!(theme, Theme::Chains | Theme::Sequels);
            vary_settings(
                settings,
                if is_treacherous { Temper::Treacherous } else { Temper::Rough },
                &mut random,
            );
        }
    }
    vary_strategies(settings, &mut random);
    variants::vary_crypto(settings, setup, &mut random);

    let hosts: Vec<String> = settings
        .bot_hosts()
        .chain(random.random_ratio(1, 6).then_some(SERVER))
        .map(host_name)
        .collect();
    let mut storm = Storm::new(settings, Stream::from_rng(&mut random));
    let climate = Climate {
        hosts: &hosts,
        moments: &MOMENTS,
        busy_for: storm.game_length(),
        outage: Duration::from_secs(20)..=Duration::from_secs(100),
    };
    let mut deep = Deep { climate: &climate, catalogue: Dgmt::catalogue(), random: &mut random };
    match theme {
        Theme::Hostile => faults = hostile::draw(&mut storm, settings.revision, &all),
        Theme::Chains => faults = deep.chain(&common),
        Theme::Swarm | Theme::Sequels | Theme::Large | Theme::Aimed => {}
    }
    if matches!(theme, Theme::Hostile | Theme::Chains | Theme::Large) {
        faults.extend(singles(&mut storm, &common));
    }
    faults.extend(quirks(&mut storm, &all, !setup.kinds.is_empty()));
    // A node of the user's own has its own ways, and is there to be judged.
    let guests: Vec<String> = settings.guests().into_iter().map(host_name).collect();
    faults.retain(|fault| match fault.kind {
        FaultKind::Quirk(_) => settings.server.is_none(),
        _ => fault.culprit().is_none_or(|culprit| !guests.contains(culprit)),
    });
    deep.stretch(&mut faults, setup);
    // These keep the cues that they were given.
    match theme {
        Theme::Sequels => faults.extend(sequels::draw(&mut storm, settings, &common)),
        Theme::Aimed => faults.extend(aimed::draw(&mut storm, (settings, setup), &all)),
        _ => {}
    }
    if settings.sudden_death == Some(None) {
        setup.time_limit.get_or_insert(deep.watch());
    }
    faults
}

/// Settings that cost little, and so may come with any theme.
fn vary_oddities(settings: &mut Dgmt, random: &mut Stream) {
    settings.hold |= random.random_ratio(1, 6) && settings.is_open("hold");
    let pace = Pace::per_second(pick(random, &PACES)).filter(|_| random.random_ratio(1, 8));
    settings.pace = settings.pace.or(pace);
    let key_bits = beyond(1024..=2048, *KEY_BITS.end() as u32, 16, random) as usize;
    settings.key_bits = settings.key_bits.or(random.random_ratio(1, 32).then_some(key_bits));
    let ids = Ids {
        first_lobby: LobbyId(
            pick(random, &[2, 0xff, 0xffff, 0x7fff_ffff, u32::MAX]) - random.random_range(0..=1),
        ),
        first_peer: PeerId(pick(random, &[5, 0x7f, u8::MAX]) - random.random_range(0..=4)),
        reuse: random.random_ratio(1, 3),
    };
    if random.random_ratio(1, 4) && settings.ids == Ids::default() && settings.server.is_none() {
        settings.ids = ids;
    }
}

/// A game's cost grows with the square of its players and more, and in step with the rest.
fn vary_sizes(settings: &mut Dgmt, theme: Theme, random: &mut Stream) {
    let mut players = pick(
        random,
        if matches!(theme, Theme::Chains | Theme::Sequels) {
            &[3, 4, 4, 4, 4, 5, 5]
        } else {
            &[2, 2, 3, 3, 3, 4, 4]
        },
    );
    let (mut games, mut lobbies, mut sudden_death) = (None, None, None);
    match (theme, random.random_range(0..4_u8)) {
        (Theme::Large, 0) => {
            (players, sudden_death) =
                (beyond(6..=10, *PLAYERS.end() as u32, 8, random), Some(Some(Round(0))))
        }
        (Theme::Large, 1) => {
            players = beyond(4..=10, *PLAYERS.end() as u32, 4, random);
            lobbies = Some(random.random_range((players / 4).max(2)..=players / 2) as usize);
        }
        (Theme::Large, 2) => {
            (games, sudden_death) =
                (Some(beyond(3..=6, *GAMES.end(), 3, random)), Some(Some(Round(0))))
        }
        (Theme::Large, _) => {
            sudden_death = Some(
                Some(Round(beyond(100..=700, LAST_ROUND, 3, random)))
                    .filter(|_| random.random_ratio(15, 16)),
            )
        }
        (Theme::Sequels, _) => sudden_death = Some(Some(Round(pick(random, &[0, 10, 30])))),
        _ => {}
    }
    let fewest = settings.bots.len().max(2 * settings.lobbies.unwrap_or(1));
    let players = *settings.players.get_or_insert(fewest.max(players as usize));
    settings.lobbies = settings.lobbies.or(lobbies.filter(|lobbies| 2 * lobbies <= players));
    settings.games = settings.games.or(games);
    settings.sudden_death = settings.sudden_death.or(sudden_death);
}

/// Now and then any strategies, so that some players top out early. One that searches ahead costs too much.
fn vary_strategies(settings: &mut Dgmt, random: &mut Stream) {
    if random.random_ratio(1, 6) && settings.bots.is_empty() {
        let cheap: Vec<_> = bot::built_in()
            .iter()
            .filter(|bot| !matches!(bot.kind(), bot::Kind::Beam(_)))
            .collect();
        settings.bots =
            settings.bot_hosts().map(|_| Entrant::Honest(pick(random, &cheap).clone())).collect();
    }
    // One-piece strategies neither spin nor hold.
    if settings.guideline.is_some() && settings.bots.is_empty() && random.random() {
        static SPINNER: LazyLock<BotSpec> =
            LazyLock::new(|| BotSpec::find("spin").expect("it is built in").hasty());
        settings.bots = vec![Entrant::Honest(SPINNER.clone())];
    }
}

fn singles(storm: &mut Storm, kinds: &[FaultKind]) -> Vec<Fault> {
    let count = pick(&mut storm.random, &[0, 0, 0, 1, 1, 2, 3]);
    let single = |_| {
        let kind = *kinds.choose(&mut storm.random)?;
        let lasts = if storm.one_in(4) { 20_000..=100_000 } else { 100..=8000 };
        Some(storm.fault(kind, lasts))
    };
    (0..count).filter_map(single).collect()
}

/// Most quirks are how a server is, and so last from the start.
fn quirks(storm: &mut Storm, kinds: &[FaultKind], are_asked_for: bool) -> Vec<Fault> {
    let quirks: Vec<FaultKind> =
        kinds.iter().copied().filter(|kind| matches!(kind, FaultKind::Quirk(_))).collect();
    let count =
        if storm.one_in(5) || are_asked_for { storm.random.random_range(1..=3_u8) } else { 0 };
    let kinds: Vec<FaultKind> = quirks.sample(&mut storm.random, count.into()).copied().collect();
    let quirk = |kind| {
        let fault =
            Fault::new(kind, Target::Host(host_name(SERVER))).lasting(storm.span(5000..=120_000));
        if storm.one_in(4) { storm.aim(fault) } else { fault }
    };
    kinds.into_iter().map(quirk).collect()
}
