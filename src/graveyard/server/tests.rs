//! Conversations from sections 4 to 8 of the draft, with `_` for an identifier's padding.

use super::*;
use crate::node::Output;
use crate::sim::Setup;

const TILES: &str = "LVVZZGGSSWWPPPPPLVVZZGGSSWWPPPPP:OOOOOOOOOOOOOOOOPPPPPPPPPPPPPPPP";

struct Bench {
    server: Server,
    out: Outputs,
    links: [LinkId; 3],
}

impl Bench {
    /// A server with room for one game, which client 0 has created, and two more clients.
    fn new() -> Self {
        let mut out = Outputs::default();
        let links = [(); 3].map(|()| out.new_link());
        let mut bench =
            Self { server: Server::new(1, Defences::of(&Setup::default())), out, links };
        for link in links {
            bench.feed(0, Input::Accepted(link, ([127, 0, 0, 1], 1).into()));
        }
        assert_eq!(bench.say(0, &format!("E:1:a_:b_:{TILES}")), "0<F:1:a_:b_");
        bench
    }

    /// What the server sends to each client, and which it closes.
    fn feed(&mut self, millis: u64, input: Input<'_>) -> String {
        self.server.handle(Time::from_millis(millis), input, &mut self.out);
        let client = |link| self.links.iter().position(|&it| it == link).unwrap();
        let words = std::iter::from_fn(|| self.out.pop()).filter_map(|output| match output {
            Output::Send(link, it) => {
                Some(format!("{}<{}", client(link), str::from_utf8(&it).ok()?))
            }
            Output::Close(link) => Some(format!("{}x", client(link))),
            _ => None,
        });
        words.collect::<Vec<_>>().join(" ").replace(&"\0".repeat(19), "_")
    }

    fn say(&mut self, client: usize, text: &str) -> String {
        let bytes = text.replace('_', &"\0".repeat(19));
        self.feed(1000, Input::Received(self.links[client], bytes.as_bytes()))
    }
}

#[test]
fn a_move_is_forwarded_to_every_poll_of_the_other_player() {
    let mut bench = Bench::new();
    assert_eq!(bench.say(0, "K:1:a_:b_A:1:a_:b_"), "0<A 0<A");
    assert_eq!(bench.say(1, "G:2:a_:b_G:2:a_:b_B:2:a_:b_"), format!("1<H:2:a_:b_:{TILES} 1<A"));
    assert_eq!(bench.say(0, "K:1:a_:b_"), format!("0<H:1:a_:b_:{TILES}"));
    assert_eq!(bench.say(0, "C:1:a_:b_:73:73B:1:a_:b_"), "0<D:1:a_:b_:73:73:1 0<A");
    assert_eq!(bench.say(1, "B:2:a_:b_B:2:a_:b_"), "1<D:2:a_:b_:73:73:1 1<D:2:a_:b_:73:73:1");
    assert_eq!(bench.say(2, "G:2:a_:b_"), "2<R 2x");
    assert_eq!(bench.say(1, "M:2:a_:b_"), "1x 0<J 0x");
}

#[test]
fn each_mistake_has_its_code_and_closes_the_connection() {
    let cases = [
        (1, "I".to_owned(), 'M'),
        (1, "J".to_owned(), 'M'),
        (0, "C:1:a_:b_:80:00".to_owned(), 'M'),
        (1, "A:1:a_:b_".to_owned(), 'P'),
        (1, "G:1:a_:b_".to_owned(), 'P'),
        (1, format!("E:2:c_:b_:{TILES}"), 'P'),
        (0, "B:2:a_:b_".to_owned(), 'P'),
        (0, "B:1:a_:c_".to_owned(), 'P'),
        (1, "G:2:A_:b_".to_owned(), 'Q'),
        (1, "G:2:c_:b_".to_owned(), 'Q'),
        (1, "G:2:a_:c_".to_owned(), 'Q'),
        (1, format!("E:1:a_:c_:{TILES}"), 'Q'),
        (1, format!("E:1:c_:b_:{TILES}"), 'T'),
    ];
    for (client, text, code) in cases {
        assert_eq!(Bench::new().say(client, &text), format!("{client}<{code} {client}x"), "{text}");
    }
}

#[test]
fn ten_seconds_of_silence_end_a_connection_and_its_game() {
    let mut bench = Bench::new();
    bench.say(1, "G:2:a_:b_");
    assert_eq!(bench.feed(9_999, Input::Timer), "");
    assert_eq!(bench.feed(10_000, Input::Timer), "2x");
    assert_eq!(bench.feed(11_000, Input::Timer), "0x 1<J 1x");
}
