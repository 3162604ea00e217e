//! The relay. It keeps each game's layout and last move, and knows no rules.

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use super::banqi::{Layout, Move, Seat};
use super::names::{Branch, Defences};
use super::note::{Fact, Parting};
use super::slips::Slips;
use super::wire::{ErrorCode, Header, Identifier, Inbox, Message, PORT, Sender, TIMEOUT};
use crate::node::{Glimpse, Input, LinkId, Node, Outputs, Waiting};
use crate::time::Time;

pub(super) struct Server {
    max_games: usize,
    defences: Defences,
    connections: BTreeMap<LinkId, Connection>,
    games: BTreeMap<Identifier, Game>,
    slips: Slips,
}

struct Connection {
    inbox: Inbox,
    heard: Time,
    /// What it created or joined with, and must send from then on.
    credentials: Option<Header>,
}

struct Game {
    password: Identifier,
    layout: Layout,
    creator: LinkId,
    joiner: Joiner,
    last_move: Option<(Move, Seat)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Joiner {
    Awaited,
    Seated(LinkId),
    /// Only without `end-on-leave`: the creator learns of it when it next asks.
    Gone,
}

impl Server {
    pub(super) fn new(max_games: usize, defences: Defences) -> Self {
        let (connections, games, slips) = Default::default();
        Self { max_games, defences, connections, games, slips }
    }

    fn read(&mut self, now: Time, link: LinkId, bytes: &[u8], out: &mut Outputs) {
        let Some(connection) = self.connections.get_mut(&link) else { return };
        connection.inbox.push(bytes);
        while let Some(connection) = self.connections.get_mut(&link)
            && let Some(message) = connection.inbox.pop()
        {
            connection.heard = now;
            let credentials = connection.credentials;
            let served = message
                .map_err(|error| error.code())
                .and_then(|message| self.serve(link, credentials, message, out));
            if let Err(code) = served {
                self.send(link, Message::Error(code, None), out);
                self.drop_client(link, Parting::SentError(code.name()), out);
            }
        }
    }

    fn serve(
        &mut self,
        link: LinkId,
        credentials: Option<Header>,
        message: Message,
        out: &mut Outputs,
    ) -> Result<(), ErrorCode> {
        match (message, credentials) {
            (Message::Error(code, _), _) => {
                self.drop_client(link, Parting::ReceivedError(code.name()), out);
            }
            (Message::Create(header, layout), None) => {
                self.create(link, header, layout, out)?;
                self.admit(link, Message::GameCreated(header), out);
            }
            (Message::Join(header), None) => {
                let layout = self.join(link, header)?;
                self.admit(link, Message::ForwardJoin(header, layout), out);
            }
            (_, Some(header)) if message.header() == credentials => {
                self.relay(link, header, message, out);
            }
            _ => return Err(ErrorCode::WrongCredentials),
        }
        Ok(())
    }

    fn create(
        &mut self,
        creator: LinkId,
        Header { seat, game, password }: Header,
        layout: Layout,
        out: &mut Outputs,
    ) -> Result<(), ErrorCode> {
        if seat != Seat::Creator {
            return Err(ErrorCode::WrongCredentials);
        }
        if self.games.contains_key(&game) {
            out.mark(Branch::NameTaken);
            return Err(ErrorCode::InvalidName);
        }
        if self.games.len() >= self.max_games {
            return Err(ErrorCode::TooManyGames);
        }
        let joiner = Joiner::Awaited;
        self.games.insert(game, Game { password, layout, creator, joiner, last_move: None });
        out.note(Fact::Hosted { game: game.to_string() });
        Ok(())
    }

    fn join(&mut self, link: LinkId, header: Header) -> Result<Layout, ErrorCode> {
        if header.seat != Seat::Joiner {
            return Err(ErrorCode::WrongCredentials);
        }
        let game = self.games.get_mut(&header.game).filter(|game| game.password == header.password);
        let game = game.ok_or(ErrorCode::InvalidName)?;
        if let Joiner::Seated(_) = game.joiner {
            return Err(ErrorCode::ThreesACrowd);
        }
        game.joiner = Joiner::Seated(link);
        Ok(game.layout)
    }

    fn admit(&mut self, link: LinkId, welcome: Message, out: &mut Outputs) {
        self.connections.entry(link).and_modify(|it| it.credentials = welcome.header());
        self.send(link, welcome, out);
    }

    /// Answers a player.
    fn relay(&mut self, link: LinkId, header: Header, message: Message, out: &mut Outputs) {
        let game = self.games.get_mut(&header.game).expect("a game's end drops its players");
        let answer = match (message, game.joiner, game.last_move) {
            (_, Joiner::Gone, _) => return self.dismiss(link, out),
            (Message::Create(..) | Message::Join(_), ..) => return,
            (Message::PollJoined(_), Joiner::Seated(_), _) => {
                Message::ForwardJoin(header, game.layout)
            }
            (Message::Update(_, step), ..) => {
                game.last_move = Some((step, header.seat));
                Message::ForwardUpdate(header, step, header.seat)
            }
            (Message::PollUpdate(_), _, Some((step, by))) if by != header.seat => {
                Message::ForwardUpdate(header, step, by)
            }
            _ => Message::Keepalive(None),
        };
        self.send(link, answer, out);
    }

    /// Tells a player that its opponent has left, and drops it.
    fn dismiss(&mut self, link: LinkId, out: &mut Outputs) {
        self.send(link, Message::ForwardLeave, out);
        self.drop_client(link, Parting::OpponentLeft, out);
    }

    fn drop_client(&mut self, link: LinkId, reason: Parting, out: &mut Outputs) {
        let Some(Connection { credentials, .. }) = self.connections.remove(&link) else { return };
        out.close(link);
        out.note(Fact::Dropped { game: credentials.map(|it| it.game.to_string()), reason });
        let Some(Header { seat, game: name, .. }) = credentials else { return };
        let Some(game) = self.games.remove(&name) else { return };
        match (seat, game.joiner) {
            (Seat::Creator, Joiner::Seated(joiner)) => self.dismiss(joiner, out),
            (Seat::Creator, _) => {}
            (Seat::Joiner, _) if self.defences.end_on_leave => self.dismiss(game.creator, out),
            (Seat::Joiner, _) => {
                self.games.insert(name, Game { joiner: Joiner::Gone, ..game });
            }
        }
    }

    fn send(&mut self, link: LinkId, message: Message, out: &mut Outputs) {
        out.send(link, self.slips.encode(message));
    }

    /// The connection that will time out first, and when.
    fn quietest(&self) -> Option<(Time, LinkId)> {
        let due = self.connections.iter().map(|(&link, it)| (it.heard + TIMEOUT, link));
        due.min().filter(|_| self.defences.watch_silence)
    }
}

impl Node for Server {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
        match input {
            Input::Start => out.listen(PORT),
            Input::Accepted(link, _) => {
                let inbox = Inbox::new(Sender::Client);
                self.connections.insert(link, Connection { inbox, heard: now, credentials: None });
            }
            Input::Received(link, bytes) => self.read(now, link, bytes, out),
            Input::Closed(link) => self.drop_client(link, Parting::Closed, out),
            Input::Timer => {
                while let Some((_, link)) = self.quietest().filter(|(due, _)| *due <= now) {
                    self.drop_client(link, Parting::Silence, out);
                }
            }
            Input::Act(name) => name.parse().into_iter().for_each(|act| self.slips.add(act)),
            _ => {}
        }
    }

    fn deadline(&self) -> Option<Time> {
        self.quietest().map(|(due, _)| due)
    }

    fn waiting_for(&self) -> Option<Waiting<'_>> {
        None
    }

    fn glimpse(&self) -> Glimpse {
        Glimpse::new(if self.games.is_empty() { "idle" } else { "running" })
    }
}
