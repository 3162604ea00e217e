use std::cell::Cell;
use std::rc::Rc;

use super::*;

/// A store that keeps its answers until the gate is opened.
struct Slow(MemoryAccounts, Rc<Cell<Gate>>);

#[derive(Clone, Copy)]
enum Gate {
    Open,
    Shut,
    Broken,
}

impl AccountStore for Slow {
    fn submit(&mut self, link: LinkId, request: StoreRequest) {
        self.0.submit(link, request);
    }

    fn poll(&mut self) -> Option<(LinkId, StoreAnswer)> {
        match self.1.get() {
            Gate::Open => self.0.poll(),
            Gate::Shut => None,
            Gate::Broken => self.0.poll().map(|(link, _)| (link, StoreAnswer::Failed)),
        }
    }
}

/// A server whose store has just stalled, with `user0` logged in.
fn stalled() -> (Bench, Rc<Cell<Gate>>) {
    let gate = Rc::new(Cell::new(Gate::Open));
    let store = Slow(MemoryAccounts::default(), Rc::clone(&gate));
    let mut bench = Bench::with(|config| config.accounts = Box::new(store));
    bench.user();
    gate.set(Gate::Shut);
    (bench, gate)
}

fn try_user0(bench: &mut Bench, password: &str) -> LinkId {
    let (link, login) = (bench.greeted("10.9.9.9"), bench.login("user0", password));
    bench.send(link, login);
    link
}

#[test]
fn registration_gives_every_answer() {
    let mut bench = Bench::new();
    let link = bench.greeted("10.0.0.1");
    let cases = [
        ("Ada_1.x-y", "abcde!", "ada@example.org", 0),
        ("Ada_1.x-y", "other!", "ada@example.org", 1),
        ("1ada", PASSWORD, "a@b", 2),
        ("", PASSWORD, "a@b", 2),
        ("a da", PASSWORD, "a@b", 2),
        ("bob", "abcd!", "a@b", 3),
        ("bob", "abcdef", "a@b", 3),
        ("bob", "!?!?!?", "a@b", 3),
        ("bob", PASSWORD, "bob", 4),
        ("bob", PASSWORD, "bob@", 4),
        ("bob", PASSWORD, "a@b@c", 4),
    ];
    for (name, password, email, code) in cases {
        assert_eq!(bench.register(link, name, password, email), code, "{name} {password} {email}");
    }
}

#[test]
fn a_login_with_real_rsa_needs_the_user_and_the_password() {
    let mut bench = Bench::with(|config| {
        config.crypto = Crypto::real();
        config.key = config.crypto.generate(1024, &mut config.sessions);
    });
    let link = bench.greeted("10.0.0.1");
    assert_eq!(bench.log_in(link, "ada", PASSWORD), 1);
    bench.register(link, "ada", PASSWORD, "a@b");
    assert_eq!(bench.log_in(link, "ada", "wrong!"), 2);
    let in_clear =
        ClientMessage::Login { username: "ada".into(), encrypted_password: PASSWORD.into() };
    assert_eq!(bench.code(link, in_clear), 2);
    let login = bench.login("ada", PASSWORD);
    let answer = LoginAnswer::Success("ADA".into());
    assert_eq!(bench.ask(link, login), ServerMessage::LoginReply { answer });
}

#[test]
fn three_quick_bad_passwords_lock_one_address_out_for_ten_seconds() {
    let mut bench = Bench::new();
    let [owner, guesser] = ["10.0.0.1", "10.0.0.2"].map(|ip| bench.greeted(ip));
    bench.register(owner, "ada", PASSWORD, "a@b");
    for pause in [0, 4000, 4000] {
        bench.wait_ms(pause);
        assert_eq!(bench.log_in(guesser, "ada", "wrong!"), 2);
    }
    assert_eq!(bench.log_in(owner, "ada", PASSWORD), 0);
    bench.wait_ms(9999);
    let guesser = bench.greeted("10.0.0.2");
    assert_eq!(bench.log_in(guesser, "ada", PASSWORD), 3);
    bench.wait_ms(1);
    assert_eq!(bench.log_in(guesser, "ada", "wrong!"), 2);
    assert_eq!(bench.log_in(guesser, "ada", PASSWORD), 4);
}

#[test]
fn slow_bad_passwords_lock_nothing() {
    let mut bench = Bench::new();
    let link = bench.user();
    let guesser = bench.greeted("10.9.9.9");
    for _ in 0..6 {
        assert_eq!(bench.log_in(guesser, "user0", "wrong!"), 2);
        bench.idle(6, &[link]);
    }
}

#[test]
fn a_second_login_closes_the_first_which_leaves_its_lobby() {
    let mut bench = Bench::new();
    let [creator, first] = bench.lobby();
    let [second, third] = [(); 2].map(|()| bench.greeted("10.9.9.9"));
    assert_eq!(bench.log_in(second, "user1", PASSWORD), 4);
    assert_eq!(bench.closed, [first].into());
    assert_eq!(bench.drops(), [DropReason::SecondLogin]);
    assert_eq!(bench.heard(creator), ["left 1"]);
    assert_eq!(bench.join(second, 1, ""), 0);
    bench.input(Input::Closed(second));
    assert_eq!(bench.log_in(third, "user1", PASSWORD), 0);
}

#[test]
fn accounts_outlive_the_server_and_lobbies_do_not() {
    let accounts = MemoryAccounts::default();
    let start = || Bench::with(|config| config.accounts = Box::new(accounts.clone()));
    start().lobby::<2>();
    let mut restarted = start();
    let link = restarted.greeted("10.0.0.1");
    assert_eq!(restarted.log_in(link, "user1", PASSWORD), 0);
    assert_eq!(restarted.list(link), []);
}

#[test]
fn frames_wait_for_a_slow_store() {
    let (mut bench, gate) = stalled();
    let link = try_user0(&mut bench, PASSWORD);
    bench.send(link, ClientMessage::GetLobbyList);
    assert_eq!(bench.heard(link), NOTHING);
    gate.set(Gate::Open);
    bench.input(Input::Timer);
    assert_eq!(bench.heard(link), ["LOGIN_REPLY 4", "LOBBY_LIST"]);
}

#[test]
fn guesses_side_by_side_are_throttled_too() {
    let (mut bench, gate) = stalled();
    let links = ["one", "two", "three", PASSWORD].map(|guess| try_user0(&mut bench, guess));
    gate.set(Gate::Open);
    bench.input(Input::Timer);
    assert_eq!(bench.heard(links[2]), ["LOGIN_REPLY 2"]);
    assert_eq!(bench.heard(links[3]), ["LOGIN_REPLY 3"]);
}

#[test]
fn a_flood_behind_a_login_is_dropped_and_displaces_nobody() {
    let (mut bench, gate) = stalled();
    let link = try_user0(&mut bench, PASSWORD);
    bench.input(Input::Received(link, &b"DGMT\x00\x06".repeat(30_000)));
    gate.set(Gate::Open);
    bench.input(Input::Timer);
    assert_eq!(bench.drops(), [DropReason::Flooding]);
}

#[test]
fn a_failed_store_acknowledges_nothing() {
    let (mut bench, gate) = stalled();
    gate.set(Gate::Broken);
    let (link, register) = (bench.greeted("10.9.9.9"), bench.registration("ada", PASSWORD, "a@b"));
    bench.send(link, register);
    assert_eq!(bench.heard(link), NOTHING);
    assert_eq!(bench.drops(), [DropReason::StoreFailed]);
}
