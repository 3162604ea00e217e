//! What holds for any message, any split and any bytes.

use std::net::SocketAddrV4;

use bytes::Bytes;
use mindtris_sim::dgmt::wire::*;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::verdict::check_frame;
use super::{examples, older};

fn blob() -> impl Strategy<Value = Bytes> {
    vec(any::<u8>(), 0..200).prop_map(Bytes::from)
}

/// Up to 63 characters of up to four bytes, which a one-byte length can always hold.
fn text() -> impl Strategy<Value = String> {
    vec(any::<char>(), 0..64).prop_map(String::from_iter)
}

fn key() -> impl Strategy<Value = PublicKey> {
    (blob(), blob()).prop_map(|(modulus, exponent)| PublicKey::new(modulus, exponent))
}

fn signed<T: Signable + std::fmt::Debug>(
    body: impl Strategy<Value = T>,
) -> impl Strategy<Value = Signed<T>> {
    (body, blob()).prop_map(|(body, signature)| Signed::new(body, |_| signature).unwrap())
}

prop_compose! {
    fn profile()(display_name in text(), ip: u32, port: u16, public_key in key()) -> Profile {
        Profile { display_name, address: SocketAddrV4::new(ip.into(), port), public_key }
    }
}

prop_compose! {
    fn summary()(
        id: u32, name in text(), player_count: u8, max_players: u8, password_protected: bool,
        creator in text(),
    ) -> LobbySummary {
        let lobby_id = LobbyId(id);
        LobbySummary { lobby_id, name, player_count, max_players, password_protected, creator }
    }
}

prop_compose! {
    fn joined_lobby()(
        name in text(), max_players: u8, creator: u8, own: u8, session: u64,
        clients in vec((any::<u8>(), profile()), 0..4),
    ) -> JoinedLobby {
        let member = |(id, profile)| Member { peer_id: PeerId(id), profile };
        JoinedLobby {
            name, max_players, creator_peer_id: PeerId(creator), peer_id: PeerId(own),
            session_id: SessionId(session), clients: clients.into_iter().map(member).collect(),
        }
    }
}

prop_compose! {
    fn request()(lobby: u32, from: u8, to: u8, challenge: u64) -> ConnectionRequest {
        ConnectionRequest {
            lobby_id: LobbyId(lobby), initiating_peer_id: PeerId(from),
            listening_peer_id: PeerId(to), initiating_challenge: Challenge(challenge),
        }
    }
}

prop_compose! {
    fn handshake()(request in request(), challenge: u64) -> Handshake {
        request.accept(Challenge(challenge))
    }
}

prop_compose! {
    fn chat()(session: u64, text in text()) -> Chat {
        Chat { session_id: SessionId(session), text }
    }
}

prop_compose! {
    fn a_move()(time_ms: u32, piece_number: u32, orientation: u8, x: u8, y: u8) -> Move {
        Move { time_ms, piece_number, orientation, x, y }
    }
}

prop_compose! {
    fn round()(
        session: u64, round: u32, moves in vec(a_move(), 0..4),
        hashes in vec(any::<(u8, [u8; 20])>(), 0..9),
    ) -> RoundData {
        let entry = |(id, hash)| PeerHash { peer_id: PeerId(id), hash: RoundHash(hash) };
        let hashes = hashes.into_iter().map(entry).collect();
        RoundData { session_id: SessionId(session), round, moves, hashes }
    }
}

fn client_message() -> impl Strategy<Value = ClientMessage> {
    use ClientMessage::*;
    let result = any::<(u8, u8, u32)>().prop_map(|(id, rank, score)| PlayerResult {
        peer_id: PeerId(id),
        rank,
        score,
    });
    prop_oneof![
        select(vec![KeepAlive, GetLobbyList, LeaveLobby, StartGame]),
        any::<[u8; 4]>().prop_map(|version| Hello { version: Version(version) }),
        (text(), text(), text(), blob()).prop_map(|(username, display_name, email, secret)| {
            CreateUser { username, display_name, email, encrypted_password: secret }
        }),
        (text(), blob())
            .prop_map(|(username, encrypted_password)| Login { username, encrypted_password }),
        (text(), any::<(u8, u16)>(), proptest::option::of(blob()), key()).prop_map(
            |(name, (max_players, port), encrypted_password, public_key)| {
                CreateLobby { name, max_players, encrypted_password, port, public_key }
            }
        ),
        (any::<(u32, u16)>(), text(), key()).prop_map(|((id, port), password, public_key)| {
            JoinLobby { lobby_id: LobbyId(id), password, port, public_key }
        }),
        any::<u8>().prop_map(|id| KickUserFromLobby { peer_id: PeerId(id) }),
        vec(any::<u8>().prop_map(PeerId), 0..=255)
            .prop_map(|ids| LoadedGame { answer: LoadAnswer::Unreachable(ids) }),
        any::<(u32, u8)>().prop_map(|(offset, count)| GiveNewPieces { offset, count }),
        vec(result, 0..=255).prop_map(|results| GameEnd { results }),
    ]
}

/// The server messages that carry data. The examples have every bare answer code.
fn server_message() -> impl Strategy<Value = ServerMessage> {
    use ServerMessage as M;
    let pieces = || vec(any::<u8>(), 0..=255);
    prop_oneof![
        (key(), text()).prop_map(|(public_key, message)| {
            M::Hello { answer: HelloAnswer::Success, public_key, message }
        }),
        text().prop_map(|name| M::LoginReply { answer: LoginAnswer::Success(name) }),
        any::<(u32, u8, u64)>().prop_map(|(lobby, peer, session)| M::LobbyCreation {
            answer: LobbyCreationAnswer::Success,
            lobby_id: LobbyId(lobby),
            peer_id: PeerId(peer),
            session_id: SessionId(session),
        }),
        vec(summary(), 0..5).prop_map(|lobbies| M::LobbyList { lobbies }),
        (any::<u32>(), joined_lobby()).prop_map(|(id, lobby)| {
            M::JoinedLobby { lobby_id: LobbyId(id), answer: JoinAnswer::Success(lobby) }
        }),
        (any::<(u32, u8)>(), profile()).prop_map(|((lobby, peer), profile)| {
            let status = ClientStatus::Joined(profile);
            M::UpdateClientStatus { lobby_id: LobbyId(lobby), peer_id: PeerId(peer), status }
        }),
        pieces().prop_map(|pieces| M::LoadGame { pieces }),
        (any::<u32>(), pieces()).prop_map(|(offset, pieces)| M::NewPieces { offset, pieces }),
    ]
}

fn direct_peer_message() -> impl Strategy<Value = PeerMessage> {
    prop_oneof![
        Just(PeerMessage::KeepAlive),
        request().prop_map(PeerMessage::ConnectionRequest),
        signed(handshake()).prop_map(PeerMessage::ConnectionAccepted),
        signed(handshake()).prop_map(PeerMessage::ConnectionAcknowledged),
        signed(chat()).prop_map(PeerMessage::ChatSend),
        signed(round()).prop_map(PeerMessage::Round),
    ]
}

fn relayed(from: u8, message: &PeerMessage) -> PeerMessage {
    PeerMessage::MessageFrom(MessageFrom { from: PeerId(from), frame: message.encode().unwrap() })
}

fn peer_frame() -> impl Strategy<Value = Frame> {
    (direct_peer_message(), any::<Option<u8>>()).prop_map(|(message, from)| match from {
        Some(from) => Frame::Peer(relayed(from, &message)),
        None => Frame::Peer(message),
    })
}

fn server_link_frame() -> impl Strategy<Value = Frame> {
    prop_oneof![client_message().prop_map(Frame::Client), server_message().prop_map(Frame::Server)]
}

/// A link, and some frames for it.
fn traffic() -> impl Strategy<Value = (Link, Vec<Bytes>)> {
    let encoded = |frame: Frame| frame.encode().unwrap();
    prop_oneof![
        (Just(Link::Server), vec(server_link_frame().prop_map(encoded), 1..6)),
        (Just(Link::Peer), vec(peer_frame().prop_map(encoded), 1..6)),
    ]
}

/// What a framer gives for `stream` in chunks of `sizes`, over and over, and how it ends.
fn receive(link: Link, mut stream: &[u8], sizes: &[usize]) -> (Vec<Bytes>, Option<DecodeError>) {
    let mut framer = Framer::new(link);
    let mut frames = Vec::new();
    for &size in sizes.iter().cycle() {
        let (chunk, rest) = stream.split_at(size.min(stream.len()));
        stream = rest;
        framer.push(chunk);
        loop {
            match framer.next_frame() {
                Ok(Some(frame)) => frames.push(frame),
                Ok(None) => break,
                Err(error) => return (frames, Some(error)),
            }
        }
        if stream.is_empty() {
            break;
        }
    }
    (frames, None)
}

fn chunk_sizes() -> impl Strategy<Value = Vec<usize>> {
    vec(prop_oneof![1..8_usize, 1..600_usize], 1..6)
}

fn check_verdict(wire: Bytes) {
    Revision::ALL.iter().for_each(|&revision| check_frame(&wire, revision));
}

fn example_frames() -> Vec<Bytes> {
    let newer = examples::all().into_iter().map(|(_, wire, _)| wire);
    newer.chain(older::examples().into_iter().map(|(wire, ..)| wire)).collect()
}

/// The nearest thing to `frame` that 1.1.0.1 can say.
fn aged(mut frame: Frame) -> Frame {
    use {ClientMessage as C, PeerMessage as P, ServerMessage as S};
    match &mut frame {
        Frame::Client(C::CreateUser { encrypted_password: block, .. }) => {
            return Frame::Client(C::SealedCreateUser { encrypted_user_info: block.clone() });
        }
        Frame::Client(C::Login { encrypted_password: block, .. }) => {
            return Frame::Client(C::SealedLogin { encrypted_login_info: block.clone() });
        }
        Frame::Client(C::CreateLobby { port, public_key, .. }) => {
            (*port, *public_key) = Default::default()
        }
        Frame::Server(S::LobbyCreation { peer_id, .. }) => *peer_id = PeerId(0),
        Frame::Server(S::UpdateClientStatus { lobby_id, .. }) => *lobby_id = LobbyId(0),
        Frame::Server(S::JoinedLobby { lobby_id, answer: JoinAnswer::Success(it) }) => {
            (*lobby_id, it.name, it.max_players, it.creator_peer_id, it.peer_id) =
                Default::default()
        }
        Frame::Peer(P::ChatSend(chat)) => {
            let body = Chat { session_id: SessionId(0), ..chat.body().clone() };
            *chat = Signed::new_as(body, Revision::V1_1_0_1, |_| chat.signature().clone()).unwrap();
        }
        Frame::Peer(P::ConnectionRequest(it)) => {
            return Frame::Peer(P::Hello { peer_id: it.initiating_peer_id, lobby_id: it.lobby_id });
        }
        Frame::Peer(P::ConnectionAccepted(_) | P::ConnectionAcknowledged(_)) => {
            return Frame::Peer(P::KeepAlive);
        }
        _ => {}
    }
    frame
}

fn config(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1379);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

proptest! {
    #![proptest_config(config(512))]

    #[test]
    fn any_message_survives_a_round_trip(frame in prop_oneof![server_link_frame(), peer_frame()]) {
        prop_assert_eq!(Frame::decode(&frame.encode()?)?, frame);
    }

    #[test]
    fn any_message_of_the_older_revision_survives_a_round_trip(
        frame in prop_oneof![server_link_frame(), direct_peer_message().prop_map(Frame::Peer)],
    ) {
        let (frame, old) = (aged(frame), Revision::V1_1_0_1);
        prop_assert_eq!(Frame::decode_as(&frame.encode_as(old)?, old)?, frame);
    }

    #[test]
    fn a_relayed_message_arrives_as_it_was_sent(from: u8, message in direct_peer_message()) {
        let received = PeerMessage::decode(&relayed(from, &message).encode()?)?;
        let PeerMessage::MessageFrom(received) = received else { panic!("{received:?}") };
        prop_assert_eq!((received.from, received.inner()?), (PeerId(from), message));
    }

    #[test]
    fn a_lobby_summary_knows_its_length(lobby in summary()) {
        let expected = 8 + lobby.encoded_len();
        prop_assert_eq!(ServerMessage::LobbyList { lobbies: vec![lobby] }.encode()?.len(), expected);
    }

    #[test]
    fn any_split_gives_the_same_frames((link, frames) in traffic(), sizes in chunk_sizes()) {
        prop_assert_eq!(receive(link, &frames.concat(), &sizes), (frames, None));
    }

    #[test]
    fn any_split_of_a_damaged_stream_ends_alike(
        (link, frames) in traffic(), victim: Index, at in 0..9_usize, byte: u8,
        sizes in chunk_sizes(),
    ) {
        let mut frames: Vec<Vec<u8>> = frames.into_iter().map(Vec::from).collect();
        victim.get_mut(&mut frames)[at % link.header_len()] = byte;
        let stream = frames.concat();
        prop_assert_eq!(receive(link, &stream, &sizes), receive(link, &stream, &[usize::MAX]));
    }
}

proptest! {
    #![proptest_config(config(8192))]

    #[test]
    fn arbitrary_bytes_get_a_verdict(wire in blob()) {
        check_verdict(wire);
    }

    #[test]
    fn an_arbitrary_payload_gets_a_verdict(
        link in select(&[Link::Server, Link::Peer]),
        kind in prop_oneof![0x00..=0x14_u8, 0x80..=0x93_u8],
        // Mostly small bytes, so that lengths often fit and later fields are reached.
        rest in vec(prop_oneof![3 => 0..3_u8, 1 => any::<u8>()], 0..40),
    ) {
        let size = (link.header_len() + 1 + rest.len()) as u16;
        check_verdict([link.magic().as_bytes(), &size.to_be_bytes(), &[kind], &rest].concat().into());
    }

    #[test]
    fn a_mutated_frame_gets_a_verdict(
        wire in select(example_frames()), changes in vec(any::<(Index, u8)>(), 1..4),
    ) {
        let mut wire = wire.to_vec();
        for (at, byte) in changes {
            *at.get_mut(&mut wire) = byte;
        }
        check_verdict(wire.into());
    }
}
