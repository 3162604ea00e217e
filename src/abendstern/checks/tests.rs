//! Our peers break no rule, so these tests put words in their mouths.

use super::*;
use crate::abendstern::auth::{APPLICATION, lan_proof};
use crate::abendstern::wire::{Acks, Body, Datagram, Family, GlobalId, Hello};
use crate::sim::judging::stage::{Judge, Stage, Via};

type Game = Stage<Checks>;
type Deed = fn(&mut Game) -> &mut Game;

impl Judge for Checks {
    fn observe(&mut self, event: &Event<'_>, verdicts: &mut Verdicts) {
        self.observe(event, verdicts);
    }
}

fn hello(name: &str) -> Hello {
    let address = "192.168.0.2:1".parse().unwrap();
    let (id, version) = (GlobalId { lan: address, internet: address }, Family::Ipv4.version());
    Hello {
        version,
        application: APPLICATION,
        id,
        number: !2,
        proof: lan_proof("key", name),
        name: name.into(),
    }
}

fn b() -> String {
    "b".into()
}

fn chat() -> Fact {
    Fact::Chat { peer: b(), text: "hi".into() }
}

impl Game {
    /// `a` has admitted `b`, which has published the states 1 and 2.
    fn joined() -> Self {
        let gate = Gate::Lan { password: "key".into() };
        let mut game = Self::new(Checks::new(&["a".into(), b()], gate, Family::Ipv4.version()));
        game.play(Happening::Boot(HostId(0))).play(Happening::Boot(HostId(1))).admit(hello("b"));
        for state in [1, 2] {
            let fact = Fact::Published { state, pieces: state, lines: 0, topped_out: false };
            game.judge.judge(HostId(1), &fact, &mut game.verdicts);
        }
        game
    }

    fn admit(&mut self, hello: Hello) -> &mut Self {
        let joined = Fact::Joined { peer: hello.name.clone(), ports: (1, 1) };
        self.send(1, 0, Body::Stx(hello.into()))
            .send(0, 0, Body::Ack { acknowledged: 0 })
            .tell(joined)
    }

    fn send(&mut self, from: usize, sequence: u16, body: Body) -> &mut Self {
        self.post(from, &Datagram::packet(sequence, body))
    }

    fn post(&mut self, from: usize, datagram: &Datagram) -> &mut Self {
        self.pass([from, 1 - from], Via::Ports(1, 1), datagram.name(), &datagram.encode())
    }

    /// `a` tells it.
    fn tell(&mut self, fact: Fact) -> &mut Self {
        self.judge.judge(HostId(0), &fact, &mut self.verdicts);
        self
    }

    fn mirror(&mut self, sequence: u16, state: u32) -> &mut Self {
        self.send(1, sequence, Body::Syn {}).tell(Fact::Mirrored { peer: b(), state })
    }

    fn end(&mut self) -> &mut Self {
        self.judge.finish(&[], Time::ZERO, &mut self.verdicts);
        self
    }
}

#[test]
fn each_breach_breaks_its_rule() {
    let cases: [(&str, Deed); 19] = [
        ("proof-checked", |it| it.admit(Hello { proof: lan_proof("", "b"), ..hello("b") })),
        ("proof-checked", |it| it.admit(Hello { number: 7, ..hello("b") })),
        ("version-checked", |it| it.admit(Hello { version: [0; 16], ..hello("b") })),
        ("admitted-only", |it| it.tell(Fact::Hit { peer: "c".into(), rows: 1 })),
        ("true-state", |it| it.mirror(1, 3)),
        ("never-back", |it| it.mirror(1, 2).mirror(2, 1)),
        ("duplicate-ignored", |it| it.tell(chat()).tell(chat())),
        ("acked-came", |it| it.send(0, 1, Body::Ack { acknowledged: 9 })),
        ("lost-is-void", |it| {
            it.mirror(1, 1).mirror(2, 2).send(
                0,
                1,
                Body::Acks(Acks { base: Some(1), bits: vec![2] }),
            )
        }),
        ("command-acked", |it| it.send(1, 1, Body::Xof { close: vec![8] }).wait(21)),
        ("text-fits", |it| {
            it.send(0, 1, Body::SequentialText { number: 0, text: "b".repeat(252) })
        }),
        ("text-arrives", |it| {
            it.tell(Fact::Said { peer: b(), ports: (1, 1), text: "R".into() }).end()
        }),
        ("chat-arrives", |it| it.send(0, 1, Body::Text { text: "hi".into() }).end()),
        ("pong-echoes", |it| {
            it.send(1, 1, Body::Ping { payload: vec![1] }).send(
                0,
                1,
                Body::Pong { payload: vec![2] },
            )
        }),
        ("true-declaration", |it| it.send(1, 1, Body::Connected { peer: hello("b").id })),
        ("ready-with-data", |it| {
            it.tell(Fact::Heard { peer: b(), ports: (1, 1), text: "R".into() })
                .tell(Fact::Ready { number: 1 })
        }),
        ("healthy-link-lasts", |it| {
            it.tell(Fact::Left { peer: b(), ports: (1, 1), reason: "timed out".into() })
        }),
        ("dead-link-ends", |it| it.play(Happening::Halt(HostId(1))).wait(31)),
        ("peers-finish", |it| it.tell(Fact::GaveUp {})),
    ];
    for (rule, deed) in cases {
        Game::joined().breaks(rule, deed);
    }
}

#[test]
fn an_advert_must_be_true_in_each_field() {
    let advert = |(overseer, peers, has_password)| Datagram::Game {
        overseer,
        peers,
        has_password,
        mode: *b"tetr",
    };
    for lie in [(2, 2, true), (1, 3, true), (1, 2, false)] {
        let mut game = Game::joined();
        game.tell(Fact::Ready { number: 1 }).post(0, &advert((1, 2, true)));
        game.breaks("true-advert", |it| it.post(0, &advert(lie)));
    }
}
