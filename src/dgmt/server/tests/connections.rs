use super::*;

#[test]
fn a_wrong_version_is_answered_and_closed() {
    let mut bench = Bench::new();
    let link = bench.connect("10.0.0.1");
    assert_eq!(bench.code(link, ClientMessage::Hello { version: Version([9, 0, 0, 0]) }), 1);
    assert!(bench.closed.contains(&link));
}

#[test]
fn an_address_gets_eight_connections() {
    let mut bench = Bench::new();
    let eight = [(); 8].map(|()| bench.greeted("10.0.0.1"));
    let ninth = bench.connect("::ffff:10.0.0.1");
    assert_eq!(bench.code(ninth, hello()), 2);
    assert_eq!(bench.drops(), [DropReason::TooManyConnections]);
    bench.greeted("10.0.0.2");
    bench.input(Input::Closed(eight[0]));
    bench.greeted("10.0.0.1");
}

#[test]
fn an_ipv6_client_is_refused() {
    let mut bench = Bench::new();
    let link = bench.connect("::1");
    assert_eq!(bench.code(link, hello()), 2);
}

#[test]
fn connections_and_the_time_to_hello_are_limited() {
    let time_to_hello = std::time::Duration::from_secs(5);
    let limits = Limits { connections: 2, time_to_hello, ..Limits::default() };
    let mut bench = Bench::with(|config| config.limits = limits);
    bench.greeted("10.0.0.1");
    let [mute, surplus] = ["10.0.0.2", "10.0.0.3"].map(|ip| bench.connect(ip));
    assert_eq!(bench.closed, [surplus].into());
    bench.wait_ms(5000);
    assert_eq!(bench.closed, [mute, surplus].into());
}

#[test]
fn a_minute_without_a_whole_frame_drops_a_client_from_its_lobby() {
    let mut bench = Bench::new();
    let [creator, guest] = bench.lobby();
    bench.wait_ms(59_999);
    bench.send(creator, ClientMessage::KeepAlive);
    bench.input(Input::Received(guest, b"DGM"));
    assert_eq!(bench.drops(), []);
    bench.wait_ms(1);
    assert_eq!(bench.drops(), [DropReason::Silence]);
    assert_eq!(bench.heard(creator), ["left 1"]);
    assert_eq!(bench.closed, [guest].into());
}

#[test]
fn junk_closes_its_own_connection_only() {
    for junk in [&b"GET / HTTP/1.1"[..], b"DGMT\x00\x07\x7F", b"DGMT\x00\x07\x07"] {
        let mut bench = Bench::new();
        let [creator, guest] = bench.lobby();
        bench.input(Input::Received(guest, junk));
        assert_eq!(bench.drops(), [DropReason::Malformed]);
        assert_eq!(bench.heard(creator), ["left 1"]);
    }
}

#[test]
fn a_message_out_of_state_closes_the_connection() {
    type Story = fn(&mut Bench) -> (LinkId, ClientMessage);
    let stories: [Story; 16] = [
        |bench| (bench.connect("10.0.0.1"), ClientMessage::KeepAlive),
        |bench| (bench.connect("10.0.0.1"), bench.login("ada", PASSWORD)),
        |bench| (bench.greeted("10.0.0.1"), hello()),
        |bench| (bench.greeted("10.0.0.1"), ClientMessage::GetLobbyList),
        |bench| (bench.user(), bench.login("user0", PASSWORD)),
        |bench| (bench.user(), ClientMessage::LeaveLobby),
        |bench| (bench.user(), ClientMessage::StartGame),
        |bench| (bench.lobby::<2>()[1], bench.creation("second", 2, None)),
        |bench| (bench.lobby::<2>()[1], bench.joining(1, "")),
        |bench| (bench.lobby::<3>()[1], kick(2)),
        |bench| (bench.lobby::<2>()[0], kick(0)),
        |bench| (bench.lobby::<2>()[0], kick(2)),
        |bench| (bench.lobby::<2>()[1], loaded(&[])),
        |bench| (bench.lobby::<2>()[1], give(0, 1)),
        |bench| (bench.loading::<2>()[1], game_end(&[])),
        |bench| (bench.playing::<2>()[1], loaded(&[])),
    ];
    for (number, story) in stories.iter().enumerate() {
        let mut bench = Bench::new();
        let (link, message) = story(&mut bench);
        bench.send(link, message);
        assert_eq!(bench.drops(), [DropReason::OutOfState], "story {number}");
        assert_eq!(bench.closed, [link].into(), "story {number}");
    }
}

#[test]
fn requests_sent_ahead_are_answered_in_order_however_they_are_split() {
    for chunk in [1, 7, 1000] {
        let mut bench = Bench::new();
        let link = bench.connect("10.0.0.1");
        let register = bench.registration("ada", PASSWORD, "ada@example.org");
        let ahead = [hello(), register, bench.login("ada", PASSWORD), ClientMessage::GetLobbyList];
        let stream = ahead.map(|message| message.encode().unwrap()).concat();
        stream.chunks(chunk).for_each(|bytes| bench.input(Input::Received(link, bytes)));
        let answers = ["HELLO_FROM_SERVER 0", "USER_CREATION 0", "LOGIN_REPLY 0", "LOBBY_LIST"];
        assert_eq!(bench.heard(link), answers);
    }
}
