//! Our nodes break no rule, so these tests put words in their mouths.

use std::any::Any;

use rand::seq::IndexedRandom;

use super::position::Position;
use super::*;
use crate::graveyard::banqi::{Board, Layout, Move, Seat, Square, Verdict};
use crate::graveyard::note::Parting;
use crate::seed::Seed;
use crate::sim::judging::stage::{Judge, Stage, Via};
use crate::sim::{ConnectionId, HostId};

const TILES: &str = "LVVZZGGSSWWPPPPPLVVZZGGSSWWPPPPP:OOOOOOOOOOOOOOOOPPPPPPPPPPPPPPPP";

type Table = Stage<(Checks, History)>;

impl Judge for (Checks, History) {
    fn observe(&mut self, event: &Event<'_>, verdicts: &mut Verdicts) {
        let Happening::Note(host, note) = event.what else {
            return self.0.observe(event, None, &self.1, verdicts);
        };
        let fact = (note as &dyn Any).downcast_ref().unwrap();
        self.0.observe(event, Some(fact), &self.1, verdicts);
        self.1.record(host, fact);
    }
}

fn layout() -> Layout {
    Layout::parse(&TILES.as_bytes()[..32], &TILES.as_bytes()[33..]).unwrap()
}

impl Table {
    /// Client 1 has created the game `a` with the password `b`, and client 2 has joined it.
    fn seated() -> Self {
        let (players, max_games, move_limit) = (Some(4), Some(2), Some(2));
        let settings = Graveyard { players, max_games, move_limit, ..Graveyard::default() };
        let mut table = Self::new((Checks::new(&settings, &Setup::default()), History::default()));
        table.talk("1>E:1:a_:b_:$ 1<F:1:a_:b_ 2>G:2:a_:b_ 2<H:2:a_:b_:$");
        for seat in Seat::BOTH {
            let (from, connection) = (HostId(seat.id().into()), ConnectionId(seat.id().into()));
            table.play(Happening::Dial { connection, from, to: SERVER, port: 0 });
            table.tell(from.0, Fact::Began { game: "a".into(), seat, layout: layout() });
        }
        table
    }

    /// `1>` is from client 1, `1<` is to it, `1x` closes the server's end, and `+5` waits 5 s.
    /// `_` is an identifier's padding, and `$` the layout.
    fn talk(&mut self, script: &str) -> &mut Self {
        for word in script.split(' ') {
            if let Some(seconds) = word.strip_prefix('+') {
                self.wait(seconds.parse().unwrap());
                continue;
            }
            let client: usize = word[..1].parse().unwrap();
            let bytes = word[2..].replace('_', &"\0".repeat(19)).replace('$', TILES).into();
            let (via, connection, peer) =
                (Via::Connection(client), ConnectionId(client), HostId(client));
            match &word[1..2] {
                ">" => self.pass([client, 0], via, "", &bytes),
                "<" => self.pass([0, client], via, "", &bytes),
                _ => self.play(Happening::Close {
                    connection,
                    host: SERVER,
                    peer,
                    how: crate::sim::Closing::Closed,
                }),
            };
        }
        self
    }

    fn tell(&mut self, host: usize, fact: Fact) -> &mut Self {
        self.play(Happening::Note(HostId(host), &fact))
    }
}

#[test]
fn each_breach_on_the_wire_breaks_its_rule() {
    let cases = [
        ("password-checked", "3>G:2:a_:c_", "3<H:2:a_:c_:$"),
        ("name-kept", "3>E:1:a_:c_:$", "3<F:1:a_:c_"),
        ("two-seats", "2x 3>G:2:a_:b_", "3<H:2:a_:b_:$"),
        ("header-checked", "3>B:1:a_:b_", "3<A"),
        ("header-checked", "1>A:2:a_:b_", "1<A"),
        ("form-checked", "3>E:1:C_:b_:$", "3<F:1:C_:b_"),
        ("form-checked", "1>?:1:a_:b_", "1<A"),
        ("game-limit", "3>E:1:c_:b_:$ 3<F:1:c_:b_ 4>E:1:d_:b_:$", "4<F:1:d_:b_"),
        ("seat-given", "3>E:1:c_:b_:$", "3<T"),
        ("news-is-true", "1>K:1:a_:b_", "1<A"),
        ("news-is-true", "+1", "1<J"),
        ("move-forwarded", "1>C:1:a_:b_:00:00 1<D:1:a_:b_:00:00:1 2>B:2:a_:b_", "2<A"),
        (
            "move-forwarded",
            "1>C:1:a_:b_:00:00 1<D:1:a_:b_:00:00:1 1>B:1:a_:b_",
            "1<D:1:a_:b_:00:00:1",
        ),
        ("request-answered", "1>A:1:a_:b_", "1x +6"),
        ("request-answered", "+1", "1<A"),
        ("leave-forwarded", "2x", "+31"),
        ("error-ends-game", "3>G:2:a_:b_ 3<R", "+6"),
        ("client-checks", "1>K:1:a_:b_", "1<H:1:a_:c_:$ +6"),
        ("client-heard", "+3", "+1"),
        ("silence-noticed", "+1", "+20"),
        ("full-set", "+1", &format!("3>E:1:c_:b_:{}", TILES.replacen('V', "L", 1))),
        ("in-turn", "+1", "2>C:2:a_:b_:00:00"),
        ("in-turn", "1>C:1:a_:b_:00:00 2>C:2:a_:b_:10:10", "1>C:1:a_:b_:20:20"),
        ("legal-move", "+1", "1>C:1:a_:b_:00:10"),
    ];
    for (rule, before, deed) in cases {
        Table::seated().talk(before).breaks(rule, |it| it.talk(deed));
    }
}

#[test]
fn a_newcomer_that_is_ignored_or_turned_away_breaks_its_rule() {
    for deed in ["3x", "3>E:1:c_:b_:$ +6"] {
        let (connection, from) = (ConnectionId(3), HostId(3));
        let open = Happening::Open { connection, from, to: SERVER, port: 0 };
        Table::seated().play(open).breaks("newcomer-served", |it| it.talk(deed));
    }
}

#[test]
fn each_false_word_of_a_host_breaks_its_rule() {
    let flip = |column| Square::new(column, 0).map(|to| Move { from: to, to }).unwrap();
    let applied = |step, result| {
        let mut board = Board::new(&layout());
        board.apply(flip(result));
        Fact::Applied { number: 1, step: flip(step), board }
    };
    let cases = [
        ("applied-once", applied(1, 0)),
        ("true-board", applied(0, 1)),
        ("true-end", Fact::Finished { verdict: Verdict::Draw }),
        ("healthy-game-ends", Fact::HungUp { reason: Parting::Closed }),
    ];
    for (rule, fact) in cases {
        Table::seated().talk("1>C:1:a_:b_:00:00").breaks(rule, |it| it.tell(2, fact));
    }
    let early = Fact::Dropped { game: None, reason: Parting::Silence };
    Table::seated().talk("+2 1x").breaks("silence-borne", |it| it.tell(0, early));
}

#[test]
fn the_bots_and_the_referee_know_the_same_game() {
    let squares = || (0..32).map(|index| Square::new(index % 8, index / 8).unwrap());
    let steps: Vec<_> = squares()
        .flat_map(|from| squares().map(move |to| Move { from, to }))
        .map(|step| (step, step.to_string()))
        .collect();
    for seed in 0..6 {
        let random = &mut Seed(seed).stream("play");
        let layout = Layout::shuffled(random);
        let (mut board, mut position) =
            (Board::new(&layout), Position::deal(layout.to_string().as_bytes()).unwrap());
        while board.verdict(300).is_none() {
            let legal = board.legal_moves();
            for (step, text) in &steps {
                assert_eq!(
                    position.allows(text.as_bytes()),
                    legal.contains(step),
                    "{step} on {}",
                    position.picture()
                );
            }
            let step = *legal.choose(random).unwrap();
            board.apply(step);
            position.play(step.to_string().as_bytes());
            assert_eq!(position.end(300), board.verdict(300));
        }
    }
}
