//! Listing, creating and joining lobbies.

use std::collections::{BTreeMap, BTreeSet};

use super::game::{Hand, Phase};
use super::lobbies::{Card, Creator, Lobby, Seat, Terms};
use super::refusals::{Gate, MANY};
use super::requests::Answer;
use super::{Cx, Follower, rules};
use crate::dgmt::names::host::SERVER;
use crate::dgmt::wire::{
    ClientMessage as C, JoinAnswer, JoinedLobby, LobbyCreationAnswer, LobbyId, LobbySummary,
    Member, PeerId, Profile, SessionId,
};
use crate::time::Time;

/// The sizes of lobby that no server has cause to refuse.
const USUAL_SIZES: std::ops::RangeInclusive<u8> = 2..=8;
const GHOST: &str = ". Is a seat not freed?";

/// The first of these fields whose value is not the one that is due.
macro_rules! mismatch {
    ($id:expr, $($field:literal: $told:expr => $due:expr),+) => {
        None$(.or_else(|| ($told != $due).then(|| {
            format!("it gives lobby {} the {} {:?}, where {:?} is due", $id, $field, $told, $due)
        })))+
    };
}

impl Follower {
    fn sessions_of(&self, id: LobbyId) -> impl Iterator<Item = SessionId> {
        self.lobbies.iter().filter(move |(_, lobby)| lobby.id == id).map(|(session, _)| *session)
    }

    /// The terms of a lobby that has certainly been open since before then.
    fn open_terms(&self, session: SessionId, since: Time, cx: &Cx<'_>) -> Option<&Terms> {
        self.open_since(session, cx).filter(|opened| *opened < since)?;
        self.lobbies[&session].terms.as_ref()
    }

    pub(super) fn lists(&self, answer: &Answer, listed: &[LobbySummary], cx: &mut Cx<'_>) {
        let since = answer.asked.since;
        for entry in listed {
            let id = entry.lobby_id;
            let is_being_made = self.applicants(id).any(
                |(_, it)| matches!(&it.request, C::CreateLobby { name, .. } if *name == entry.name),
            );
            // A server may keep an empty lobby.
            let unknown = (entry.player_count > 0)
                .then(|| format!("it has players in lobby {id}, which nobody is in{GHOST}"));
            let flaws = self.sessions_of(id).map(|it| self.flaw_in_entry(it, entry, since, cx));
            let flaw = flaws.min().unwrap_or(unknown).filter(|_| !is_being_made);
            answer.judge(&rules::LIST_TRUE, flaw, cx);
            if !is_being_made {
                self.offers_only_the_open(answer, self.sessions_of(id), cx);
            }
        }
        // Past that, a server may have to cut its list short.
        for (&session, Lobby { id, .. }) in self.lobbies.iter().filter(|_| listed.len() < MANY) {
            let is_missing = listed.iter().all(|entry| entry.lobby_id != *id)
                && self.open_terms(session, since, cx).is_some_and(|terms| {
                    self.most_members(session, since) < terms.max_players.into()
                });
            let flaw =
                is_missing.then(|| format!("it lacks lobby {id}, which is open and has room"));
            answer.judge(&rules::LIST_COMPLETE, flaw, cx);
        }
    }

    fn flaw_in_entry(
        &self,
        session: SessionId,
        entry: &LobbySummary,
        since: Time,
        cx: &Cx<'_>,
    ) -> Option<String> {
        let (lobby, count) = (&self.lobbies[&session], usize::from(entry.player_count));
        let fewest = self.sure_members(session, cx).iter().filter(|it| it.since < since).count();
        let most = self.most_members(session, since);
        if !(fewest..=most).contains(&count) {
            let (due, hint) = if count > most { (most, GHOST) } else { (fewest, "") };
            return Some(format!("it counts {count} in lobby {}, which has {due}{hint}", lobby.id));
        }
        let terms = lobby.terms.as_ref()?;
        let creator =
            terms.creator_name.as_ref().filter(|_| self.open_since(session, cx).is_some());
        mismatch!(lobby.id,
            "name": entry.name => terms.name,
            "size": entry.max_players => terms.max_players,
            "password flag": entry.password_protected => terms.password.is_some(),
            "creator": entry.creator => *creator.unwrap_or(&entry.creator)
        )
    }

    pub(super) fn creates(
        &mut self,
        answer: &Answer,
        code: LobbyCreationAnswer,
        (id, peer, session): (LobbyId, PeerId, SessionId),
        cx: &mut Cx<'_>,
    ) {
        let C::CreateLobby { name, max_players, encrypted_password, public_key, .. } =
            &answer.asked.request
        else {
            return;
        };
        let (from, is_null) = (answer.who.connection, id == LobbyId(0));
        // If this lobby has gone again by now, its id is free.
        let is_lasting =
            !answer.asked.is_withdrawn && !self.may_be_dropped(&self.clients[&from], cx);
        let stands = |other: SessionId| {
            other != session
                && (self.open_since(other, cx).is_some() || self.is_healthy_game(other, cx))
        };
        let flaw = match code {
            LobbyCreationAnswer::Success => (is_null
                || is_lasting && self.sessions_of(id).any(stands))
            .then(|| format!("the lobby id {id} is null or in use")),
            LobbyCreationAnswer::InvalidPassword
                if answer.is_firm() && encrypted_password.is_none() =>
            {
                Some("the lobby was to have no password".to_owned())
            }
            _ => (!is_null).then(|| format!("with the lobby id {id}, where 0 is due")),
        };
        answer.judge(&rules::CREATION_RIGHT, flaw, cx);
        match code {
            LobbyCreationAnswer::Success => self.refusals.serves(Gate::Create, &answer.who, cx),
            LobbyCreationAnswer::InvalidPassword => return self.guesses(answer, cx),
            LobbyCreationAnswer::NotAllowed => {
                let is_explained = !USUAL_SIZES.contains(max_players)
                    || self.lobbies.len() >= MANY
                    || !(cx.is_older_revision() || cx.facts.crypto.is_acceptable(public_key));
                return self.refusals.answers(Gate::Create, answer, is_explained, cx);
            }
        }
        // A joiner may have been told of it first.
        if self.lobbies.get(&session).is_none_or(|lobby| lobby.terms.is_some() || lobby.id != id) {
            answer.judge(&rules::SESSION_SECRET, self.sessions.add(session, id, cx.local), cx);
            self.lobbies
                .insert(session, Lobby { id, opened_locally: cx.local, ..Lobby::default() });
        }
        let login = self.clients[&from].login.as_ref();
        let terms = Terms {
            name: name.clone(),
            max_players: *max_players,
            password: encrypted_password.as_ref().map(|_| answer.asked.password.clone()),
            creator_name: login.and_then(|it| it.display_name.clone()),
        };
        let lobby = self.lobby(session);
        (lobby.terms, lobby.creator) = (Some(terms), Creator::Awaited(from));
        if !cx.is_older_revision() {
            self.seat(answer, (session, peer), BTreeMap::new(), cx);
        }
    }

    pub(super) fn joins(
        &mut self,
        answer: &Answer,
        told: LobbyId,
        code: &JoinAnswer,
        cx: &mut Cx<'_>,
    ) {
        let &C::JoinLobby { lobby_id: id, ref password, ref public_key, .. } =
            &answer.asked.request
        else {
            return;
        };
        let since = answer.asked.since;
        let is_right = |terms: &Terms| match &terms.password {
            Some(own) => own.as_ref().map(|own| own == password.as_bytes()),
            None => password.is_empty().then_some(true),
        };
        let JoinAnswer::Success(welcome) = code else {
            let open = self.sessions_of(id).find_map(|session| {
                Some((self.open_terms(session, since, cx)?, self.most_members(session, since)))
            });
            let open = open.filter(|_| answer.is_firm());
            let roomy = open.filter(|(terms, most)| *most < terms.max_players.into());
            let has_password = open.is_some_and(|(terms, _)| is_right(terms) == Some(true));
            let flaw = match (code, roomy) {
                (JoinAnswer::Full, Some((Terms { max_players, .. }, most))) => Some(format!(
                    "{most} of the {max_players} seats of lobby {id} are taken{GHOST}"
                )),
                (JoinAnswer::WrongPassword, _) if has_password => {
                    Some(format!("the password is right for lobby {id}"))
                }
                _ => None,
            };
            answer.judge(&rules::JOIN_RIGHT, flaw, cx);
            let is_due =
                roomy.is_some() && has_password && cx.facts.crypto.is_acceptable(public_key);
            // Another client of that address may have been guessing.
            let is_explained = !is_due || self.refusals.guessers.contains_key(&answer.who.host);
            self.refusals.answers(Gate::Join, answer, is_explained, cx);
            if *code == JoinAnswer::WrongPassword {
                self.guesses(answer, cx);
            }
            return;
        };
        self.refusals.serves(Gate::Join, &answer.who, cx);
        let session = welcome.session_id;
        let flaw = mismatch!(id, "id": if cx.is_older_revision() { id } else { told }.0 => id.0);
        answer.judge(&rules::WELCOME_TRUE, flaw.or_else(|| self.find_lobby(id, session, cx)), cx);
        let Some(lobby) = self.lobbies.get(&session) else { return };
        let is_lasting = !answer.asked.is_withdrawn
            && lobby.orders.iter().all(|order| order.target.is_none() || order.usurper.is_some());
        let is_own = |seat: &&Seat| seat.who.connection == answer.who.connection;
        let sure: Vec<&Seat> =
            self.sure_members(session, cx).into_iter().filter(|seat| !is_own(seat)).collect();
        // Its own seat may have been freed again by now.
        let is_lasting =
            is_lasting && !self.may_be_dropped(&self.clients[&answer.who.connection], cx);
        let flaw = lobby.terms.as_ref().and_then(|terms| match terms.max_players {
            _ if is_right(terms) == Some(false) => {
                Some(format!("the password is wrong for lobby {id}"))
            }
            seats => (sure.len() + usize::from(is_lasting) > seats.max(1).into())
                .then(|| format!("all {seats} seats of lobby {id} are taken")),
        });
        answer.judge(&rules::JOIN_RIGHT, flaw, cx);
        self.offers_only_the_open(answer, [session].into_iter(), cx);
        let Some(peer) = self.own_id(answer, welcome, cx) else { return };
        let holder = sure.iter().find(|seat| seat.peer == peer && is_lasting);
        let is_listed = |seat: &Seat| welcome.clients.iter().any(|it| it.peer_id == seat.peer);
        let flaw = holder
            .map(|seat| format!("with the peer id {peer}, which {} has in lobby {id}", seat.who))
            .or_else(|| {
                let missing = sure.iter().find(|seat| seat.since < since && !is_listed(seat))?;
                Some(format!("its list of the members of lobby {id} lacks {}", missing.who))
            })
            .or_else(|| self.flaw_in_welcome(answer, welcome, peer, cx));
        answer.judge(&rules::WELCOME_TRUE, flaw, cx);
        let others = welcome.clients.iter().filter(|it| it.peer_id != peer);
        self.seat(
            answer,
            (session, peer),
            others.map(|it| (it.peer_id, it.profile.clone())).collect(),
            cx,
        );
    }

    /// Makes sure that the lobby which a joiner is told of is known, or says why it cannot exist.
    fn find_lobby(&mut self, id: LobbyId, session: SessionId, cx: &mut Cx<'_>) -> Option<String> {
        let is_being_made = self.applicants(id).any(|it| it.1.request.name() == "CREATE_LOBBY");
        match self.sessions.lobby_of(session) {
            Some(own) if own == id => {}
            None if is_being_made => {
                let flaw = self.sessions.add(session, id, cx.local);
                cx.verdicts.judge(&rules::SESSION_SECRET, &[SERVER], flaw);
            }
            _ => {
                return Some(match self.sessions_of(id).next() {
                    Some(due) => {
                        format!("it gives lobby {id} the session id {session}, where {due} is due")
                    }
                    None => format!("there is no lobby {id}"),
                });
            }
        }
        self.lobbies.entry(session).or_insert(Lobby {
            id,
            opened_locally: cx.local,
            ..Lobby::default()
        });
        None
    }

    /// In 1.1.0.1, a joiner has to find itself in the list.
    fn own_id(&self, answer: &Answer, welcome: &JoinedLobby, cx: &mut Cx<'_>) -> Option<PeerId> {
        if !cx.is_older_revision() {
            return Some(welcome.peer_id);
        }
        let card = Card::of(&self.clients[&answer.who.connection], &answer.asked.request)?;
        let own = welcome.clients.iter().filter(|it| card.flaw_in(&it.profile).is_none());
        let is_free = |peer: &PeerId| {
            self.members(welcome.session_id).all(|seat| seat.peer != *peer)
                && self.lobbies[&welcome.session_id].former.iter().all(|it| it.peer != *peer)
        };
        let peer = own.map(|it| it.peer_id).max_by_key(is_free);
        let flaw = "no entry has the joiner's own name, address and key, so it cannot learn its id";
        answer.judge(&rules::WELCOME_TRUE, peer.is_none().then(|| flaw.to_owned()), cx);
        peer
    }

    fn flaw_in_welcome(
        &self,
        answer: &Answer,
        welcome: &JoinedLobby,
        peer: PeerId,
        cx: &Cx<'_>,
    ) -> Option<String> {
        let (session, mut seen) = (welcome.session_id, BTreeSet::new());
        let (lobby, client) = (&self.lobbies[&session], &self.clients[&answer.who.connection]);
        let card = Card::of(client, &answer.asked.request)?;
        let flaw = welcome.clients.iter().find_map(|Member { peer_id, profile }| {
            if !seen.insert(*peer_id) || (*peer_id == peer && card.flaw_in(profile).is_some()) {
                return Some(format!(
                    "it gives the peer id {peer_id} to two in lobby {}",
                    lobby.id
                ));
            }
            let claim = (*peer_id != peer).then_some((session, answer.asked.since))?;
            self.flaw_in_claim(claim, *peer_id, profile).map(|flaw| format!("it {flaw}"))
        });
        let Some(terms) = lobby.terms.as_ref().filter(|_| !cx.is_older_revision()) else {
            return flaw;
        };
        let creator = match lobby.creator {
            Creator::Seated(_, creator) if self.open_since(session, cx).is_some() => creator,
            _ => welcome.creator_peer_id,
        };
        flaw.or(mismatch!(lobby.id,
            "name": welcome.name => terms.name,
            "size": welcome.max_players => terms.max_players,
            "creator's peer id": welcome.creator_peer_id.0 => creator.0
        ))
    }

    fn seat(
        &mut self,
        answer: &Answer,
        (session, peer): (SessionId, PeerId),
        view: BTreeMap<PeerId, Profile>,
        cx: &mut Cx<'_>,
    ) {
        let (connection, asked) = (answer.who.connection, &answer.asked);
        let Some(card) = Card::of(&self.clients[&connection], &asked.request) else { return };
        self.unseat(connection, cx.now, cx);
        self.refusals.has_seated |= !cx.facts.visits.is_visitor(answer.who.host);
        let lobby = self.lobby(session);
        if lobby.creator == Creator::Awaited(connection) {
            lobby.creator = Creator::Seated(connection, peer);
        }
        let mut kicks =
            lobby.orders.iter().filter(|it| it.target == Some(peer) && it.usurper.is_none());
        let seat = Seat {
            who: answer.who.clone(),
            session,
            peer,
            card,
            asked: asked.since,
            since: cx.now,
            view,
            departed: BTreeSet::new(),
            is_leaving: asked.is_withdrawn,
            kicked: kicks.find(|it| it.at >= asked.since).map(|it| it.at),
            phase: Phase::Waiting,
            hand: Hand::default(),
        };
        self.seats.insert(connection, seat);
        let seat = &self.seats[&connection];
        for other in self.members(session) {
            self.reconcile(other, peer, cx);
            self.reconcile(seat, other.peer, cx);
        }
        seat.view.keys().for_each(|peer| self.reconcile(seat, *peer, cx));
    }
}
