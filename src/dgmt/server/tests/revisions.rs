//! One server, with clients of both revisions at once.

use super::*;

const STRONG: &str = "Tetris+1";

fn greeted(bench: &mut Bench) -> LinkId {
    let link = bench.connect("10.1.0.1");
    bench.older.insert(link);
    assert_eq!(bench.code(link, ClientMessage::Hello { version: Version([1, 1, 0, 1]) }), 0);
    link
}

/// A text after a one-byte length.
fn sized(text: &str) -> String {
    format!("{}{text}", char::from(text.len() as u8))
}

fn register(bench: &mut Bench, link: LinkId, name: &str, password: &str) -> u8 {
    let block = [&sized(name), &sized("Shown"), "\0\x03a@b", &sized(password)].concat();
    let encrypted_user_info = bench.seal(&block);
    bench.code(link, ClientMessage::SealedCreateUser { encrypted_user_info })
}

fn log_in(bench: &mut Bench, link: LinkId, name: &str, password: &str) -> u8 {
    let encrypted_login_info = bench.seal(&(sized(name) + &sized(password)));
    bench.code(link, ClientMessage::SealedLogin { encrypted_login_info })
}

fn user(bench: &mut Bench, name: &str) -> LinkId {
    let link = greeted(bench);
    assert_eq!(register(bench, link, name, STRONG), 0);
    assert_eq!(log_in(bench, link, name, STRONG), 0);
    link
}

fn listed(bench: &mut Bench, link: LinkId) -> Vec<u32> {
    let ServerMessage::LobbyList { lobbies } = bench.ask(link, ClientMessage::GetLobbyList) else {
        panic!("no list")
    };
    lobbies.iter().map(|lobby| lobby.lobby_id.0).collect()
}

/// The ids that the joiner is told of, or the code of the refusal.
fn join(bench: &mut Bench, link: LinkId, lobby: u32) -> Result<Vec<u8>, u8> {
    let (lobby_id, password, public_key) = (LobbyId(lobby), STRONG.to_owned(), bench.key.clone());
    match bench.ask(link, ClientMessage::JoinLobby { lobby_id, password, port: 1, public_key }) {
        ServerMessage::JoinedLobby { answer: JoinAnswer::Success(lobby), .. } => {
            Ok(lobby.clients.iter().map(|member| member.peer_id.0).collect())
        }
        refusal => Err(Frame::Server(refusal).answer().unwrap()),
    }
}

#[test]
fn each_revision_has_its_password_rule_and_both_share_the_accounts() {
    let mut bench = Bench::new();
    let (_, old) = (bench.user(), greeted(&mut bench));
    for weak in [PASSWORD, "Te+1s", "tetris+1", "TETRIS+1", "Tetris++", "Tetris!1"] {
        assert_eq!(register(&mut bench, old, "ada", weak), 3, "{weak}");
    }
    let encrypted_user_info = b"no block"[..].into();
    assert_eq!(bench.code(old, ClientMessage::SealedCreateUser { encrypted_user_info }), 2);
    assert_eq!(log_in(&mut bench, old, "user0", PASSWORD), 4);
}

#[test]
fn a_lobby_holds_one_revision() {
    let mut bench = Bench::new();
    let [new_creator, new_guest] = [bench.user(), bench.user()];
    let [old_creator, old_guest] = ["ada", "bob"].map(|name| user(&mut bench, name));
    assert_eq!(bench.create(new_creator, 2, None), 0);
    assert_eq!(bench.create(old_creator, 2, Some(&sized(STRONG))), 0);
    assert_eq!(listed(&mut bench, old_guest), [0; 0]);
    assert_eq!(join(&mut bench, old_guest, 2), Err(3));
    assert_eq!(join(&mut bench, old_creator, 2), Ok(vec![0]));

    assert_eq!(listed(&mut bench, new_guest), [1]);
    assert_eq!(listed(&mut bench, old_guest), [2]);
    assert_eq!(join(&mut bench, new_guest, 2), Err(3));
    assert_eq!(join(&mut bench, old_guest, 1), Err(3));
    assert_eq!(join(&mut bench, new_guest, 1), Ok(vec![0]));
    assert_eq!(join(&mut bench, old_guest, 2), Ok(vec![0, 1]));
    for creator in [new_creator, old_creator] {
        bench.send(creator, ClientMessage::StartGame);
        assert_eq!(bench.heard(creator), ["joined 1", "GAME_STARTING 0", "LOAD_GAME"]);
    }
}

#[test]
fn a_lobby_that_its_creator_never_joins_gives_its_place_back() {
    let mut bench = Bench::with(|config| config.limits.lobbies = 1);
    let [ada, bob] = ["ada", "bob"].map(|name| user(&mut bench, name));
    assert_eq!([ada, ada, bob].map(|link| bench.create(link, 2, None)), [0, 0, 2]);
    bench.input(Input::Closed(ada));
    assert_eq!(bench.create(bob, 2, None), 0);
}
