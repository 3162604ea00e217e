//! A game with no network as a file: every move, so that it is played again with no bot.

use super::duel::{self, Outcome};
use crate::bot::{BotSpec, Played, Spectator, Tape, read_rules, write_rules};
use crate::input::{InputError, Source, Value};
use crate::seed::Seed;
use crate::tetris::{Round, Rules};

const FORMAT: u32 = 1;
const KEYS: [&str; 9] =
    ["format", "written_by", "seed", "rules", "guideline", "hold", "sudden_death", "expect", SEATS];
/// The key that tells such a file from a scenario.
const SEATS: &str = "seat";
/// For the first seat, in the order of [`Outcome`].
const RESULTS: [&str; 3] = ["0-1", "1/2-1/2", "1-0"];

pub(crate) struct SavedGame {
    pub(crate) rules: Rules,
    pub(crate) seed: Seed,
    pub(crate) bots: [BotSpec; 2],
    /// Empty once `bots` play them.
    tapes: [Tape; 2],
    /// The first seat's result, and the game's length.
    pub(crate) expect: (Outcome, Round),
}

impl SavedGame {
    pub(super) fn new(
        rules: Rules,
        seed: Seed,
        bots: [&BotSpec; 2],
        tapes: [Tape; 2],
        expect: (Outcome, Round),
    ) -> Self {
        Self { rules, seed, bots: bots.map(BotSpec::clone), tapes, expect }
    }

    pub(crate) fn is_in(source: &Source) -> bool {
        source.parse(u32::MAX, |file| Ok(file.get(SEATS).is_some())).unwrap_or(false)
    }

    pub(crate) fn parse(source: &Source) -> Result<Self, InputError> {
        source.parse(FORMAT, |file| {
            file.allow(&KEYS)?;
            let round = |value: Value<'_>| value.integer(0..=u32::MAX).map(Round);
            let seats = file.require(SEATS)?;
            let bots: Vec<BotSpec> =
                seats.tables()?.iter().map(BotSpec::read_recorded).collect::<Result<_, _>>()?;
            let expect = file.require("expect")?.table()?;
            expect.allow(&["result", "rounds"])?;
            let result = [Outcome::Loss, Outcome::Draw, Outcome::Win]
                [expect.require("result")?.choice("result", &RESULTS)?];
            Ok(Self {
                rules: Rules::new(
                    file.optional("sudden_death", round)?,
                    file.optional("hold", Value::bool)?.unwrap_or(false),
                    read_rules(&file)?,
                ),
                seed: Seed(file.require("seed")?.u64()?),
                bots: bots.try_into().map_err(|_| seats.error("a game has two seats"))?,
                tapes: Default::default(),
                expect: (result, round(expect.require("rounds")?)?),
            })
        })
    }

    pub(super) fn to_toml(&self) -> String {
        let (version, seed, hold) =
            (env!("CARGO_PKG_VERSION"), self.seed.to_string(), self.rules.hold);
        let mut file = toml::toml! { format = FORMAT written_by = version seed = seed hold = hold };
        file.extend(
            self.rules.sudden_death.map(|round| ("sudden_death".to_owned(), round.0.into())),
        );
        write_rules(self.rules.guideline, &mut file);
        let (result, rounds) = (RESULTS[self.expect.0.half_points()], self.expect.1.0);
        file.insert("expect".into(), toml::toml! { result = result rounds = rounds }.into());
        let seat = |(bot, tape): (&BotSpec, &Tape)| {
            let (name, pace, moves) = (bot.name(), f64::from(bot.pace()), tape.to_toml());
            toml::toml! { name = name pace = pace moves = moves }
        };
        file.insert(
            SEATS.into(),
            self.bots.iter().zip(&self.tapes).map(seat).collect::<Vec<_>>().into(),
        );
        file.to_string()
    }

    /// Uses up the moves.
    pub(crate) fn play(&self, spectator: &mut impl Spectator) -> (Outcome, Played) {
        duel::watch(self.rules, self.bots.each_ref(), self.seed, spectator)
    }
}
