use super::*;

fn profile(bench: &Bench, user: u8) -> Profile {
    let address = std::net::SocketAddrV4::new([10, 0, 0, user].into(), PEER_PORT);
    Profile { display_name: format!("USER{user}"), address, public_key: bench.key.clone() }
}

#[test]
fn a_joiner_and_the_members_learn_of_each_other() {
    let mut bench = Bench::new();
    let [creator, guest] = [(); 2].map(|()| bench.user());
    let creation = bench.creation("den", 3, Some("sesame!"));
    let ServerMessage::LobbyCreation { lobby_id, peer_id, session_id, .. } =
        bench.ask(creator, creation)
    else {
        panic!("no lobby");
    };
    assert_eq!((lobby_id, peer_id), (LobbyId(1), PeerId(0)));
    let summary = LobbySummary {
        lobby_id,
        name: "den".into(),
        player_count: 1,
        max_players: 3,
        password_protected: true,
        creator: "USER0".into(),
    };
    assert_eq!(bench.list(guest), [summary]);

    bench.send(guest, bench.joining(1, "sesame!"));
    let answer = JoinAnswer::Success(JoinedLobby {
        name: "den".into(),
        max_players: 3,
        creator_peer_id: PeerId(0),
        peer_id: PeerId(1),
        session_id,
        clients: vec![Member { peer_id: PeerId(0), profile: profile(&bench, 0) }],
    });
    assert_eq!(bench.take(guest), [ServerMessage::JoinedLobby { lobby_id, answer }]);
    let status = ClientStatus::Joined(profile(&bench, 1));
    let update = ServerMessage::UpdateClientStatus { lobby_id, peer_id: PeerId(1), status };
    assert_eq!(bench.take(creator), [update]);
    assert_eq!(bench.waiting(), None);
}

#[test]
fn creating_and_joining_give_every_refusal() {
    let mut bench = Bench::with(|config| config.limits.lobbies = 1);
    let [creator, guest, late] = [(); 3].map(|()| bench.user());
    assert_eq!(bench.create(creator, 2, Some("weak")), 1);
    assert_eq!(bench.create(creator, 1, None), 2);
    assert_eq!(bench.create(creator, 2, Some("sesame!")), 0);
    assert_eq!(bench.create(guest, 2, None), 2);
    assert_eq!(bench.join(guest, 1, ""), 1);
    assert_eq!(bench.join(guest, 2, ""), 3);
    assert_eq!(bench.join(guest, 1, "sesame!"), 0);
    assert_eq!(bench.join(late, 1, "sesame!"), 2);
    bench.send(creator, ClientMessage::StartGame);
    assert_eq!(bench.join(late, 1, "sesame!"), 3);
    assert_eq!(bench.list(late), []);
}

#[test]
fn a_weak_key_enters_no_lobby() {
    let mut bench = Bench::new();
    bench.lobby::<1>();
    let link = bench.user();
    bench.key = PublicKey::new(vec![0xFF; 64].into(), vec![17].into());
    assert_eq!((bench.create(link, 2, None), bench.join(link, 1, "")), (2, 3));
}

#[test]
fn departures_are_told_to_all_in_one_order() {
    let mut bench = Bench::new();
    let [creator, leaver, kicked, vanished, stayer] = bench.lobby();
    bench.send(leaver, ClientMessage::LeaveLobby);
    bench.send(creator, kick(1));
    bench.send(creator, kick(2));
    bench.input(Input::Closed(vanished));
    assert_eq!(bench.heard(leaver), ["left 1"]);
    assert_eq!(bench.heard(kicked), ["left 1", "kicked 2"]);
    for link in [creator, stayer] {
        assert_eq!(bench.heard(link), ["left 1", "kicked 2", "left 3"]);
    }
    assert_eq!(bench.drops(), []);
}

#[test]
fn a_lobby_closes_when_its_creator_leaves() {
    let mut bench = Bench::new();
    let [creator, one, two] = bench.lobby();
    bench.send(creator, ClientMessage::LeaveLobby);
    assert_eq!(bench.heard(creator), ["left 0"]);
    assert_eq!(bench.heard(one), ["left 0", "left 1"]);
    assert_eq!(bench.heard(two), ["left 0", "left 2"]);
    assert_eq!(bench.create(one, 2, None), 0);
    assert_eq!(Vec::from_iter(bench.list(two).iter().map(|lobby| lobby.lobby_id.0)), [2]);
}

#[test]
fn messages_that_cross_a_removal_are_excused() {
    let mut bench = Bench::new();
    let [creator, _, kicked] = bench.loading();
    bench.send(creator, kick(2));
    for message in [loaded(&[]), give(0, 7), game_end(&[]), kick(1), ClientMessage::LeaveLobby] {
        bench.send(kicked, message);
    }
    bench.send(kicked, ClientMessage::StartGame);
    assert_eq!(bench.heard(kicked), ["kicked 2", "GAME_STARTING 1"]);
    assert_eq!(bench.heard(creator), ["kicked 2"]);
    assert_eq!(bench.drops(), []);
}

#[test]
fn peer_ids_are_reused_only_when_they_have_run_out() {
    let mut bench = Bench::new();
    let ([creator], guest) = (bench.lobby(), bench.user());
    for id in (1..=255).chain([1, 1]) {
        assert_eq!(bench.join(guest, 1, ""), 0);
        bench.send(guest, ClientMessage::LeaveLobby);
        assert_eq!(bench.heard(creator), [format!("joined {id}"), format!("left {id}")]);
    }
}

#[test]
fn a_lobby_is_full_when_one_frame_cannot_list_it() {
    let mut bench = Bench::new();
    bench.key = PublicKey::new(vec![0xFF; 512].into(), vec![17].into());
    let links = [(); 130].map(|()| bench.user());
    bench.create(links[0], 255, None);
    let codes: Vec<_> = links[1..].iter().map(|&link| bench.join(link, 1, "")).collect();
    // A member takes 529 to 531 bytes, so 123 can be listed.
    assert_eq!(codes, [&[0; 123][..], &[2; 6]].concat());
}

#[test]
fn the_list_is_capped_by_its_count_and_its_frame() {
    // With the long name an entry takes 269 to 271 bytes.
    for (name, listed) in [("den".to_owned(), 255), ("x".repeat(255), 242)] {
        let mut bench = Bench::new();
        let links = [(); 260].map(|()| bench.user());
        for link in links {
            let creation = bench.creation(&name, 2, None);
            assert_eq!(bench.code(link, creation), 0);
        }
        assert_eq!(bench.list(links[0]).len(), listed);
    }
}
