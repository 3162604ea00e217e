//! Follows the server's games on the wire, and judges each of its answers.

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;
use std::time::Duration;

use bytes::Bytes;

use super::frame::{Frame, Header};
use super::rules::{
    FORM_CHECKED, GAME_LIMIT, HEADER_CHECKED, LEAVE_FORWARDED, MOVE_FORWARDED, NAME_KEPT,
    NEWS_IS_TRUE, PASSWORD_CHECKED, REQUEST_ANSWERED, SEAT_GIVEN, TWO_SEATS,
};
use crate::graveyard::settings::SERVER;
use crate::sim::{ConnectionId, Key, Packet, Rule, Verdicts};

const ANSWER_WITHIN: Duration = Duration::from_secs(5);
/// The other player may be told when it next asks, or be dropped for its silence.
const FORWARD_WITHIN: Duration = Duration::from_secs(30);

#[derive(Default)]
struct Connection {
    /// With their packets' ids. They count from their sending, since a bad code is answered before the rest has come.
    unanswered: VecDeque<(u64, Frame)>,
    /// What it was admitted with, and to which game.
    seat: Option<(Header, ConnectionId)>,
    /// An error or FORWARD_LEAVE has passed, so no answer is due any more.
    is_over: bool,
}

struct Game {
    header: Header,
    layout: Bytes,
    /// The connections that are still in it.
    players: Vec<ConnectionId>,
    was_joined: bool,
    /// The payload that forwards the last move.
    last_move: Option<Bytes>,
}

impl Game {
    fn has_lost_a_player(&self) -> bool {
        self.was_joined && self.players.len() < 2
    }
}

/// A reason to refuse a request.
struct Ground {
    rule: &'static Rule,
    code: u8,
    /// A game that has lost a player may or may not be forgotten yet.
    is_certain: bool,
}

pub(super) struct Relay {
    max_games: usize,
    names: Rc<[String]>,
    connections: BTreeMap<ConnectionId, Connection>,
    /// By their creators' connections.
    games: BTreeMap<ConnectionId, Game>,
}

impl Relay {
    pub(super) fn new(max_games: usize, names: &[String]) -> Self {
        let (connections, games) = Default::default();
        Self { max_games, names: names.into(), connections, games }
    }

    pub(super) fn forget_all(&mut self) {
        (self.connections, self.games) = Default::default();
    }

    pub(super) fn asked(&mut self, packet: &Packet<'_>, request: Frame) {
        self.connections
            .entry(packet.connection)
            .or_default()
            .unanswered
            .push_back((packet.id, request));
    }

    pub(super) fn received(&mut self, packet: &Packet<'_>, verdicts: &mut Verdicts) {
        let Some(connection) = self.connections.get_mut(&packet.connection) else { return };
        let Some((id, request)) = connection.unanswered.iter().find(|(id, _)| *id == packet.id)
        else {
            return;
        };
        connection.is_over |= request.is_error();
        if !connection.is_over {
            let (key, request, client) =
                (Key(packet.connection.0, *id as usize), request.clone(), packet.from);
            let names = self.names.clone();
            verdicts.owe(&REQUEST_ANSWERED, &[SERVER, client], key, ANSWER_WITHIN, move || {
                format!("the server does not answer {request} from {}", names[client.0])
            });
        }
    }

    /// The server has sent `answer`. If a slip `may_be_spoiled` it, it is judged as it was meant.
    pub(super) fn answered(
        &mut self,
        packet: &Packet<'_>,
        mut answer: Frame,
        may_be_spoiled: bool,
        verdicts: &mut Verdicts,
    ) {
        let (link, hosts) = (packet.connection, [SERVER, packet.to]);
        let connection = self.connections.entry(link).or_default();
        let seat = connection.seat.clone();
        let is_alone = seat
            .as_ref()
            .and_then(|(_, game)| self.games.get(game))
            .is_some_and(Game::has_lost_a_player);
        if may_be_spoiled && !answer.is_known() {
            answer.code = match packet.bytes.len() {
                45 => b'F',
                53 => b'D',
                111 => b'H',
                _ if is_alone => b'J',
                _ => answer.code,
            };
        }
        connection.is_over |= answer.is_error() || answer.code == b'J' || !answer.is_known();
        if answer.code == b'J' {
            verdicts.require(&NEWS_IS_TRUE, &hosts, is_alone, || {
                format!("the server tells {} that its opponent has left", self.names[packet.to.0])
            });
            return;
        }
        let Some((id, request)) = connection.unanswered.pop_front() else {
            let flaw = format!("the server sends {answer} to {} unasked", self.names[packet.to.0]);
            verdicts.judge(&REQUEST_ANSWERED, &hosts, Some(flaw));
            return;
        };
        verdicts.paid(&REQUEST_ANSWERED, SERVER, Key(link.0, id as usize));
        if request.is_error() || may_be_spoiled && !answer.is_known() {
            return;
        }
        if may_be_spoiled && answer.header.is_some() {
            answer.header.clone_from(&request.header);
        }
        let told = || {
            format!("the server answers {request} from {} with {answer}", self.names[packet.to.0])
        };
        let grounds = self.grounds(&request, seat.as_ref().map(|(header, _)| header));
        let cited = grounds.iter().find(|it| it.code == answer.code);
        if let Some(Ground { rule, code, .. }) = cited.or(grounds.iter().find(|it| it.is_certain)) {
            verdicts.require(rule, &hosts, cited.is_some(), || {
                format!("{}, not `{}`", told(), char::from(*code))
            });
        } else if let Some((rule, due)) = self.due(&request, seat.as_ref().map(|(_, game)| *game)) {
            let is_right = (answer.code, &answer.header, &answer.payload)
                == (due.code, &due.header, &due.payload);
            verdicts.require(rule, &hosts, is_right, || format!("{}, not {due}", told()));
        }
        self.follow(link, &request, answer.code, verdicts);
    }

    fn named(&self, header: &Header) -> Option<(ConnectionId, &Game)> {
        let games = self.games.iter().filter(|(_, game)| game.header.name == header.name);
        games.min_by_key(|(_, game)| game.has_lost_a_player()).map(|(id, game)| (*id, game))
    }

    fn grounds(&self, request: &Frame, seat: Option<&Header>) -> Vec<Ground> {
        let certain = |rule, code| vec![Ground { rule, code, is_certain: true }];
        let Some(header) = request.header.as_ref().filter(|_| b"ABCEGK".contains(&request.code))
        else {
            return certain(&FORM_CHECKED, b'M');
        };
        let is_entitled = match (seat, request.code) {
            (Some(seat), _) => seat == header,
            (None, code) => matches!((code, header.id), (b'E', b'1') | (b'G', b'2')),
        };
        let mut grounds =
            if header.has_identifiers() { Vec::new() } else { certain(&FORM_CHECKED, b'Q') };
        let mut add = |rule, code, is_certain| grounds.push(Ground { rule, code, is_certain });
        if !is_entitled {
            add(&HEADER_CHECKED, b'P', true);
        }
        match (request.code, self.named(header).map(|(_, game)| game)) {
            (b'E', named) => {
                if let Some(game) = named {
                    add(&NAME_KEPT, b'Q', !game.has_lost_a_player());
                }
                if self.games.len() >= self.max_games {
                    let whole = self.games.values().filter(|game| !game.has_lost_a_player());
                    add(&GAME_LIMIT, b'T', whole.count() >= self.max_games);
                }
            }
            (b'G', Some(game)) if game.header.password == header.password => {
                if game.was_joined {
                    add(&TWO_SEATS, b'R', true);
                }
                if game.has_lost_a_player() {
                    add(&TWO_SEATS, b'Q', false);
                }
            }
            (b'G', _) => add(&PASSWORD_CHECKED, b'Q', true),
            _ => {}
        }
        grounds
    }

    /// The answer to a request that there is no ground to refuse.
    fn due(&self, request: &Frame, game: Option<ConnectionId>) -> Option<(&'static Rule, Frame)> {
        let header = request.header.as_ref()?;
        let with = |code, payload: &Bytes| Frame {
            code,
            header: Some(header.clone()),
            payload: payload.clone(),
        };
        let keepalive = Frame { code: b'A', header: None, payload: Bytes::new() };
        Some(match (request.code, game.and_then(|game| self.games.get(&game))) {
            (b'E', _) => (&SEAT_GIVEN, with(b'F', &Bytes::new())),
            (b'G', _) => (&SEAT_GIVEN, with(b'H', &self.named(header)?.1.layout)),
            (b'K', Some(game)) if game.was_joined => (&NEWS_IS_TRUE, with(b'H', &game.layout)),
            (b'C', _) => (&MOVE_FORWARDED, with(b'D', &forwarded(request, header))),
            (b'B', Some(Game { last_move: Some(last), .. })) if last.last() != Some(&header.id) => {
                (&MOVE_FORWARDED, with(b'D', last))
            }
            (b'B', _) => (&MOVE_FORWARDED, keepalive),
            _ => (&NEWS_IS_TRUE, keepalive),
        })
    }

    /// Takes in what the server has granted, rightly or not.
    fn follow(&mut self, link: ConnectionId, request: &Frame, answer: u8, verdicts: &mut Verdicts) {
        let Some(header) = request.header.clone() else { return };
        let named = self.named(&header).map(|(id, _)| id);
        let connection = self.connections.entry(link).or_default();
        match (request.code, answer, named, &connection.seat) {
            (b'E', b'F', ..) => {
                connection.seat = Some((header.clone(), link));
                let (layout, players) = (request.payload.clone(), vec![link]);
                self.games.insert(
                    link,
                    Game { header, layout, players, was_joined: false, last_move: None },
                );
            }
            (b'G', b'H', Some(id), _) => {
                connection.seat = Some((header, id));
                self.games.entry(id).and_modify(|game| {
                    game.players.push(link);
                    game.was_joined = true;
                });
                verdicts.waive(&LEAVE_FORWARDED, SERVER, Key(id.0, 0));
            }
            (b'C', b'D', _, Some((_, id))) => {
                self.games
                    .entry(*id)
                    .and_modify(|it| it.last_move = Some(forwarded(request, &header)));
            }
            _ => {}
        }
    }

    /// The server's end of `link` is closed.
    pub(super) fn closed(&mut self, link: ConnectionId, verdicts: &mut Verdicts) {
        let Some(connection) = self.connections.remove(&link) else { return };
        for (id, _) in connection.unanswered.iter().filter(|_| connection.is_over) {
            verdicts.waive(&REQUEST_ANSWERED, SERVER, Key(link.0, *id as usize));
        }
        let Some((_, id)) = connection.seat else { return };
        let Some(game) = self.games.get_mut(&id) else { return };
        game.players.retain(|player| *player != link);
        if game.players.is_empty() {
            self.games.remove(&id);
            verdicts.paid(&LEAVE_FORWARDED, SERVER, Key(id.0, 0));
        } else {
            let name = game.header.name.clone();
            verdicts.owe(&LEAVE_FORWARDED, &[SERVER], Key(id.0, 0), FORWARD_WITHIN, move || {
                format!(
                    "the server keeps a player in {}, whose opponent has gone",
                    name.escape_ascii()
                )
            });
        }
    }
}

fn forwarded(update: &Frame, header: &Header) -> Bytes {
    [&update.payload[..], &[b':', header.id]].concat().into()
}
