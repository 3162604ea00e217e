//! All the lobbies, and which client is in which.

use std::collections::BTreeMap;

use rand::{RngExt, SeedableRng};

use super::deadlines::Deadlines;
use super::lobby::{Applicant, CREATOR, Lobby, MIN_PLAYERS, OutOfState, Terms};
use super::{CloseReason, Ids, send};
use crate::dgmt::names::defence::Defences;
use crate::dgmt::wire::{
    ClientMessage, JoinAnswer, Link, LobbyCreationAnswer, LobbyId, LobbySummary, MAX_FRAME_LEN,
    Revision, ServerMessage, SessionId, StartAnswer,
};
use crate::node::{LinkId, Outputs, Waiting};
use crate::{Stream, Time};

/// What a LOBBY_LIST has left after its header, type and count.
const LIST_ROOM: usize = MAX_FRAME_LEN - Link::Server.header_len() - 2;

pub(super) struct Lobbies {
    defences: Defences,
    limit: usize,
    sessions: Stream,
    pieces: Stream,
    ids: Ids,
    next_id: LobbyId,
    lobbies: BTreeMap<LobbyId, Lobby>,
    /// By creator, the 1.1.0.1 lobbies that it has yet to join. Nobody else can see them.
    reserved: BTreeMap<LinkId, Lobby>,
    /// The lobby that each client entered last. It may have been removed from it since.
    entered: BTreeMap<LinkId, LobbyId>,
    deadlines: Deadlines<LobbyId>,
}

impl Lobbies {
    pub fn new(
        defences: Defences,
        limit: usize,
        ids: Ids,
        sessions: Stream,
        pieces: Stream,
    ) -> Self {
        Self {
            defences,
            limit,
            sessions,
            pieces,
            ids,
            next_id: ids.first_lobby,
            lobbies: BTreeMap::new(),
            reserved: BTreeMap::new(),
            entered: BTreeMap::new(),
            deadlines: Deadlines::default(),
        }
    }

    pub fn is_seated(&self, link: LinkId) -> bool {
        let lobby = self.entered.get(&link).and_then(|id| self.lobbies.get(id));
        lobby.is_some_and(|lobby| lobby.peer_on(link).is_some())
    }

    pub fn of(&mut self, link: LinkId) -> Option<&mut Lobby> {
        self.lobbies.get_mut(self.entered.get(&link)?).filter(|lobby| lobby.peer_on(link).is_some())
    }

    /// The lobbies of `revision` that have not started, in order of id, as far as one frame holds them.
    pub fn list(&self, revision: Revision) -> Vec<LobbySummary> {
        let mut size = 0;
        let fits = |summary: &LobbySummary| {
            size += summary.encoded_len();
            size <= LIST_ROOM
        };
        let open = self
            .lobbies
            .values()
            .filter(|lobby| lobby.revision() == revision)
            .filter_map(Lobby::summary);
        open.take(u8::MAX.into()).take_while(fits).collect()
    }

    pub fn create(
        &mut self,
        terms: Terms,
        creator: Applicant,
        out: &mut Outputs,
    ) -> Result<(), LobbyCreationAnswer> {
        let mut lobby = self.open(terms, creator.link, creator.user.clone(), out)?;
        self.entered.insert(creator.link, lobby.id());
        lobby.seat(CREATOR, creator);
        self.lobbies.insert(lobby.id(), lobby);
        Ok(())
    }

    /// Creates a lobby that stays empty until its creator joins it.
    pub fn reserve(
        &mut self,
        terms: Terms,
        link: LinkId,
        user: String,
        out: &mut Outputs,
    ) -> Result<(), LobbyCreationAnswer> {
        self.cancel_reservation(link, out);
        let lobby = self.open(terms, link, user, out)?;
        self.reserved.insert(link, lobby);
        Ok(())
    }

    fn cancel_reservation(&mut self, link: LinkId, out: &mut Outputs) {
        if let Some(lobby) = self.reserved.remove(&link) {
            lobby.close(CloseReason::CreatorLeft, out);
        }
    }

    fn open(
        &mut self,
        terms: Terms,
        link: LinkId,
        user: String,
        out: &mut Outputs,
    ) -> Result<Lobby, LobbyCreationAnswer> {
        let count = self.lobbies.len() + self.reserved.len();
        if usize::from(terms.max_players) < MIN_PLAYERS || count >= self.limit {
            return Err(LobbyCreationAnswer::NotAllowed);
        }
        let id = self.take_id();
        let session = SessionId(self.sessions.random());
        let pieces = Stream::from_rng(&mut self.pieces);
        Ok(Lobby::open(id, session, pieces, (self.defences, self.ids), terms, (link, user), out))
    }

    /// After the highest id they start again from 1.
    fn take_id(&mut self) -> LobbyId {
        let from = if self.ids.reuse { self.ids.first_lobby } else { self.next_id };
        let is_free = |id: &LobbyId| {
            !self.lobbies.contains_key(id) && self.reserved.values().all(|lobby| lobby.id() != *id)
        };
        let id =
            (from.0..=u32::MAX).chain(1..).map(LobbyId).find(is_free).expect("lobbies are few");
        self.next_id = LobbyId(id.0.checked_add(1).unwrap_or(1));
        id
    }

    pub fn join(
        &mut self,
        revision: Revision,
        id: LobbyId,
        password: &str,
        joiner: Applicant,
        out: &mut Outputs,
    ) -> Result<(), JoinAnswer> {
        let link = joiner.link;
        if let Some(own) = self.reserved.get_mut(&link).filter(|lobby| lobby.id() == id) {
            own.join(password, joiner, out)?;
            self.lobbies.extend(self.reserved.remove(&link).map(|lobby| (id, lobby)));
        } else {
            let lobby = self.lobbies.get_mut(&id).filter(|lobby| lobby.revision() == revision);
            lobby.ok_or(JoinAnswer::UnknownError)?.join(password, joiner, out)?;
            self.cancel_reservation(link, out);
        }
        self.entered.insert(link, id);
        Ok(())
    }

    /// Acts on a message that only a member may send.
    pub fn act(
        &mut self,
        now: Time,
        revision: Revision,
        link: LinkId,
        message: ClientMessage,
        out: &mut Outputs,
    ) -> Result<(), OutOfState> {
        let id = *self.entered.get(&link).ok_or(OutOfState)?;
        let seat = self.lobbies.get_mut(&id).and_then(|lobby| Some((lobby.peer_on(link)?, lobby)));
        let Some((peer, lobby)) = seat else {
            return excuse_former_member(revision, link, &message, out);
        };
        lobby.act(now, peer, message, out)?;
        self.advance(now, id, out);
        Ok(())
    }

    pub fn disconnect(&mut self, now: Time, link: LinkId, out: &mut Outputs) {
        self.cancel_reservation(link, out);
        if let Some(id) = self.entered.remove(&link)
            && let Some(lobby) = self.lobbies.get_mut(&id)
            && let Some(peer) = lobby.peer_on(link)
        {
            lobby.leave(peer, out);
            self.advance(now, id, out);
        }
    }

    pub fn expire(&mut self, now: Time, out: &mut Outputs) {
        while let Some(id) = self.deadlines.pop_due(now) {
            self.lobbies.get_mut(&id).into_iter().for_each(|lobby| lobby.deal_unasked(now, out));
            self.advance(now, id, out);
        }
    }

    pub fn deadline(&self) -> Option<Time> {
        self.deadlines.earliest()
    }

    pub fn waiting_for(&self) -> Option<Waiting<'_>> {
        self.lobbies.values().find_map(Lobby::waiting_for)
    }

    fn advance(&mut self, now: Time, id: LobbyId, out: &mut Outputs) {
        let Some(lobby) = self.lobbies.remove(&id) else { return };
        let lobby = lobby.advance(now, out);
        self.deadlines.set(id, lobby.as_ref().and_then(Lobby::deadline));
        self.lobbies.extend(lobby.map(|lobby| (id, lobby)));
    }
}

/// A client may send these before it hears that it is out of its lobby.
fn excuse_former_member(
    revision: Revision,
    link: LinkId,
    message: &ClientMessage,
    out: &mut Outputs,
) -> Result<(), OutOfState> {
    match message {
        ClientMessage::StartGame => {
            send(
                out,
                revision,
                link,
                &ServerMessage::GameStarting { answer: StartAnswer::Refused },
            );
            Ok(())
        }
        ClientMessage::LeaveLobby
        | ClientMessage::KickUserFromLobby { .. }
        | ClientMessage::LoadedGame { .. }
        | ClientMessage::GiveNewPieces { .. }
        | ClientMessage::GameEnd { .. } => Ok(()),
        _ => Err(OutOfState),
    }
}
