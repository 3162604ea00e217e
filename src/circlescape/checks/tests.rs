//! Our nodes break no rule, so these tests put words in their mouths.

use std::time::Duration;

use super::*;
use crate::circlescape::crypto::BigInt;
use crate::circlescape::note::Fact;
use crate::circlescape::settings::CircleScape;
use crate::circlescape::wire::{Frame, GameServer, Opcode};
use crate::sim::HostId;
use crate::sim::judging::stage::{Judge, Stage, Via};

const SLAVE: usize = 2;
const CLIENT: usize = 3;
/// The example of RFC 6455, 1.3.
const UPGRADE: &str = "GET / HTTP/1.1\r\nSec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n";
const ACCEPT: &str = "HTTP/1.1 101\r\nSec-WebSocket-Accept: s3pPLMBiTxaQ9kYGzzhZRbK+xOo=\r\n";

struct Seen {
    checks: Checks,
    history: History,
    saying: Option<Said>,
    /// Makes each mask and keystream new.
    count: u8,
}

type Run = Stage<Seen>;
type Deed = fn(&mut Run) -> &mut Run;

impl Judge for Seen {
    fn observe(&mut self, event: &Event<'_>, verdicts: &mut Verdicts) {
        self.history.record(event);
        self.checks.observe(event, self.saying.take(), &self.history, verdicts);
    }
}

fn servers(port: u16) -> Vec<GameServer> {
    vec![GameServer { id: 0, users: 0, address: HostId(SLAVE).ip(), port }]
}

fn login(name: &str, password: &str) -> Message {
    Message::Login { username: name.into(), password: password.into() }
}

fn offer(key: &str) -> Message {
    let [generator, modulus, key] =
        ["2", &"F1".repeat(64), key].map(|it| BigInt::from_hex(it.as_bytes()).unwrap());
    Message::KeyOffer { generator, modulus, key }
}

impl Run {
    /// The slave is listed, and the client is on a connection.
    fn begun() -> Self {
        let settings = CircleScape { players: Some(1), slaves: Some(1), ..CircleScape::default() };
        let history = History::new(&settings, Duration::from_secs(1), "secret".into());
        let mut run =
            Self::new(Seen { checks: Checks::new(&history), history, saying: None, count: 0 });
        for host in [0, SLAVE, CLIENT] {
            run.play(Happening::Boot(HostId(host)));
        }
        run.say([SLAVE, 0], Message::Initiation { secret: "secret".into() }, false)
            .report(1, true)
            .list(1);
        run.raw([CLIENT, 0], "WS_UPGRADE", UPGRADE).raw([0, CLIENT], "WS_ACCEPT", ACCEPT);
        run
    }

    fn raw(&mut self, hosts: [usize; 2], name: &'static str, bytes: &'static str) -> &mut Self {
        self.pass(hosts, Via::Connection(0), name, &bytes.into())
    }

    fn say(&mut self, hosts: [usize; 2], message: Message, is_sealed: bool) -> &mut Self {
        self.judge.count += 1;
        let (count, name) = (self.judge.count, message.name());
        let ciphertext =
            is_sealed.then(|| message.encode().iter().map(|byte| byte ^ count).collect());
        self.judge.saying = Some(Said { message, ciphertext });
        let via = if hosts.contains(&CLIENT) { Via::Connection(0) } else { Via::Ports(1, 1) };
        let frame = Frame {
            is_last: true,
            opcode: Opcode::Binary,
            mask: Some([count; 4]),
            payload: Vec::new(),
        };
        self.pass(hosts, via, name, &frame.encode())
    }

    fn report(&mut self, port: u16, is_sealed: bool) -> &mut Self {
        self.say([SLAVE, 0], Message::StatusUpdate { servers: servers(port) }, is_sealed)
    }

    fn list(&mut self, port: u16) -> &mut Self {
        let slave = (HostId(SLAVE).ip(), 1).into();
        self.play(Happening::Note(HostId(0), &Fact::Listed { slave, servers: servers(port) }))
    }

    fn register(&mut self, password: &str) -> &mut Self {
        let request = Message::Registration {
            username: "ann".into(),
            password: password.into(),
            email: String::new(),
        };
        self.say([CLIENT, 0], request, true).say(
            [0, CLIENT],
            Message::RegistrationReply { succeeded: true, message: String::new() },
            true,
        )
    }

    fn reply(&mut self, succeeded: bool) -> &mut Self {
        self.say([0, CLIENT], Message::LoginReply { succeeded, message: String::new() }, true)
    }

    fn rewind(&mut self) -> &mut Self {
        self.judge.count -= 1;
        self
    }

    fn end(&mut self) -> &mut Self {
        self.judge.checks.finish(&[], &self.judge.history, &mut self.verdicts);
        self
    }
}

#[test]
fn each_breach_breaks_its_rule() {
    let cases: [(&str, Deed); 24] = [
        ("refusal-heeded", |it| it.play(Happening::Note(HostId(CLIENT), &Fact::LoggedIn {}))),
        ("secret-checked", |it| it.say([0, 1], offer("123"), false)),
        ("listed-as-reported", |it| it.report(2, false).list(2)),
        ("listed-as-reported", |it| it.report(2, true).list(3)),
        ("listing-usable", |it| it.report(0, true).list(0)),
        ("true-ack", |it| it.report(2, true).say([0, SLAVE], Message::Ack { request: 2 }, true)),
        ("figures-fresh", |it| (2..9).fold(it, |it, port| it.report(port, true)).wait(24).end()),
        ("password-checked", |it| {
            it.register("one").say([CLIENT, 0], login("ann", "on"), true).reply(true)
        }),
        ("password-checked", |it| {
            it.register("one").say([CLIENT, 0], login("bob", "one"), true).reply(true)
        }),
        ("name-kept", |it| it.register("one").register("two")),
        ("client-served", Run::end),
        ("enciphered", |it| it.say([CLIENT, 0], login("ann", "one"), false)),
        ("fresh-key", |it| {
            it.say([0, CLIENT], offer("123"), false).say([0, SLAVE], offer("123"), false)
        }),
        ("fresh-key", |it| {
            it.say([0, CLIENT], offer("123"), false).say([0, CLIENT], offer("246"), false)
        }),
        ("fresh-key", |it| it.say([0, CLIENT], offer("4000"), false)),
        ("fresh-keystream", |it| it.report(2, true).rewind().report(3, true)),
        ("fresh-nonce", |it| it.raw([CLIENT, 0], "WS_UPGRADE", UPGRADE)),
        ("fresh-nonce", |it| it.raw([CLIENT, 0], "WS_CLOSE", "\x08\x00")),
        ("fresh-nonce", |it| {
            (0..3).fold(it, |it, _| it.say([CLIENT, 0], login("a", ""), true).rewind())
        }),
        ("upgrade-proved", |it| it.raw([0, CLIENT], "WS_ACCEPT", "Sec-WebSocket-Accept: x")),
        ("request-answered", |it| it.say([CLIENT, 0], login("ann", "one"), true).wait(4)),
        ("request-answered", |it| it.reply(false)),
        ("bad-packet-closes", |it| it.raw([CLIENT, 0], "JUNK", "\u{a0}mask").wait(4)),
        ("silence-noticed", |it| it.wait(31)),
    ];
    for (rule, deed) in cases {
        Run::begun().breaks(rule, deed);
    }
}
