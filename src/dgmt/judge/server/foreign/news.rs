//! Who comes and goes, and that every member is told.

use std::collections::BTreeSet;

use super::super::{LOBBY, breach};
use super::entering::Lobby;
use super::{Foreign, Moment, PATIENCE};
use crate::dgmt::judge::rule::{Basis, Verdict};
use crate::dgmt::names::host::host_name;
use crate::dgmt::wire::{ClientMessage, ClientStatus, LobbyId, PeerId};
use crate::sim::{ConnectionId, HostId};
use crate::time::Time;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Topic {
    Joined(PeerId),
    Gone(PeerId),
    Load,
    Begin,
}

/// Something that the members are to be told.
pub(super) struct News {
    topic: Topic,
    text: String,
    section: &'static str,
    since: Time,
    untold: BTreeSet<ConnectionId>,
    /// A leaver is told of its own leaving too.
    subject: Option<ConnectionId>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Deed {
    Leave,
    Kick(ConnectionId),
    Start,
}

/// A request whose answer is news.
pub(super) struct Wish {
    pub(super) deed: Deed,
    by: (PeerId, ConnectionId),
    pub(super) host: HostId,
    pub(super) since: Time,
    pub(super) is_rightful: bool,
    is_due: bool,
}

impl Lobby {
    pub(super) fn announce(
        &mut self,
        topic: Topic,
        (text, section): (String, &'static str),
        subject: Option<ConnectionId>,
        at: Moment<'_>,
    ) {
        let untold = self.present().map(|(_, member)| member.connection).collect();
        self.news.push(News { topic, text, section, since: at.local, untold, subject });
    }

    pub(super) fn is_told(&mut self, topic: Topic, to: ConnectionId) -> bool {
        self.news.iter_mut().any(|news| news.topic == topic && news.untold.remove(&to))
    }

    pub(super) fn arrives(&mut self, peer: PeerId, at: Moment<'_>) -> Verdict {
        let joiner = &self.members[&peer];
        let (host, own, profile) = (joiner.host, joiner.connection, joiner.profile.clone());
        self.announce(
            Topic::Joined(peer),
            (format!("the news that {} has joined", host_name(host)), "3.10"),
            None,
            at,
        );
        self.is_told(Topic::Joined(peer), own);
        for (to, _, told) in self.forewarned.extract_if(.., |it| it.1 == peer).collect::<Vec<_>>() {
            if told != profile {
                return breach(
                    LOBBY,
                    Basis::Spec("3.10"),
                    host,
                    "announces {} with a wrong name, address or key",
                );
            }
            self.is_told(Topic::Joined(peer), to);
        }
        Ok(())
    }

    pub(super) fn forget_old_news(&mut self, at: Moment<'_>) {
        let is_old = |since| at.has_waited(since, PATIENCE);
        self.news.retain(|news| !is_old(news.since));
        self.wishes.retain(|wish| !is_old(wish.since));
        self.members.retain(|_, member| !member.going.is_some_and(is_old));
    }

    fn has_seated(&self, (peer, connection): (PeerId, ConnectionId)) -> bool {
        self.is_present(peer) && self.members[&peer].connection == connection
    }

    /// The wishes whose maker is still there.
    pub(super) fn standing_wishes(&self, deed: Deed) -> impl Iterator<Item = &Wish> + Clone {
        self.wishes.iter().filter(move |wish| wish.deed == deed && self.has_seated(wish.by))
    }

    /// What is wrong with the first news that `peer` is out.
    fn flaw_in_removal(
        &self,
        peer: PeerId,
        status: &ClientStatus,
        at: Moment<'_>,
    ) -> Option<(&'static str, String)> {
        let member = &self.members[&peer];
        let kicks = self.standing_wishes(Deed::Kick(member.connection));
        let wants_to_leave = self.standing_wishes(Deed::Leave).any(|wish| wish.by.0 == peer);
        let is_kicked = kicks.clone().any(|wish| wish.is_rightful);
        let usurper = kicks.clone().find(|wish| {
            wish.since == at.local && wish.by.0 != peer && !is_kicked && self.creator.is_some()
        });
        match (status, usurper) {
            (ClientStatus::Kicked, Some(wish)) => Some((
                "3.9",
                format!(
                    "kicks {{}} at the word of {}, who is not the creator",
                    host_name(wish.host)
                ),
            )),
            (ClientStatus::Kicked, _)
                if wants_to_leave
                    && !is_kicked
                    && self.game.is_none()
                    && at.history.is_honest(member.host) =>
            {
                Some(("3.10", "says that {} was kicked, though it left".to_owned()))
            }
            (ClientStatus::Left, _)
                if !wants_to_leave
                    && kicks.clone().any(|wish| wish.is_due && wish.since == at.local) =>
            {
                Some(("3.10", "says that {} left, though it was kicked".to_owned()))
            }
            _ => None,
        }
    }
}

impl Foreign {
    pub(super) fn member_asks(
        &mut self,
        connection: ConnectionId,
        request: &ClientMessage,
        at: Moment<'_>,
    ) {
        let host = self.clients[&connection].host;
        let Some((lobby, me)) = self.seat_of(connection) else { return };
        let is_creator = lobby.creator == Some(me);
        let (deed, is_rightful, is_in_place) = match request {
            ClientMessage::LeaveLobby => (Deed::Leave, true, true),
            ClientMessage::StartGame => (Deed::Start, is_creator, lobby.may_be_started_by(me)),
            ClientMessage::KickUserFromLobby { peer_id } if lobby.is_present(*peer_id) => (
                Deed::Kick(lobby.members[peer_id].connection),
                is_creator,
                is_creator && *peer_id != me,
            ),
            _ => {
                let may_close = lobby.player_asks(me, request, at);
                return self.client(connection).may_close |= may_close;
            }
        };
        // A lobby that is not full may be one that its server does not start.
        let is_due =
            is_in_place && at.history.is_honest(host) && (deed != Deed::Start || lobby.is_full());
        lobby.wishes.push(Wish {
            deed,
            by: (me, connection),
            host,
            since: at.local,
            is_rightful,
            is_due,
        });
        self.client(connection).may_close |= !is_in_place;
    }

    /// A member is on its way out, for the reason given.
    pub(super) fn goes(&mut self, connection: ConnectionId, why: &str, at: Moment<'_>) {
        let Some((lobby, peer)) = self.seat_of(connection) else { return };
        let (id, name) = (lobby.id, host_name(lobby.members[&peer].host));
        lobby.announce(
            Topic::Gone(peer),
            (format!("the news that {name} is out of the lobby, though {why}"), "3.10"),
            Some(connection),
            at,
        );
        lobby.members.entry(peer).and_modify(|member| member.going = Some(at.local));
        lobby.creator.take_if(|creator| *creator == peer);
        // It may be back before these would be overdue.
        let is_met = |wish: &&mut Wish| {
            wish.deed == Deed::Kick(connection)
                || (wish.deed, wish.by.1) == (Deed::Leave, connection)
        };
        lobby.wishes.iter_mut().filter(is_met).for_each(|wish| wish.is_due = false);
        let client = self.client(connection);
        (client.seat, client.unseated, client.may_close) = (None, Some((id, at.local)), true);
    }

    pub(super) fn tells(
        &mut self,
        to: ConnectionId,
        (id, peer): (LobbyId, PeerId),
        status: &ClientStatus,
        at: Moment<'_>,
    ) -> Verdict {
        let client = &self.clients[&to];
        let (host, news) =
            (client.host, format!("the news \"peer {peer} {}\" of lobby {id}", status.meaning()));
        let fail = |why: &str| {
            breach(LOBBY, Basis::Spec("3.10"), host, format_args!("sends {{}} {news}, {why}"))
        };
        let is_entering =
            |client: &super::Client| client.asked.iter().any(super::Asked::may_take_a_seat);
        let is_member = client.seat.is_some_and(|(own, _)| own == id);
        let was_member = client
            .unseated
            .is_some_and(|(own, since)| own == id && !at.has_waited(since, PATIENCE));
        let is_someone_entering = self.clients.values().any(is_entering);
        if !(is_member || was_member || is_entering(client)) {
            return fail("though it is not in that lobby. Is a seat not freed?");
        }
        let Some(lobby) = self.lobbies.get_mut(&id) else { return Ok(()) };
        if let ClientStatus::Joined(profile) = status {
            return match lobby
                .members
                .get(&peer)
                .filter(|it| it.going.is_none() || !is_someone_entering)
            {
                Some(member) if member.profile != *profile => {
                    fail("with a wrong name, address or key")
                }
                None if !is_someone_entering => fail("though nobody has joined with that id"),
                None => {
                    lobby.forewarned.push((to, peer, profile.clone()));
                    Ok(())
                }
                Some(_) => {
                    lobby.is_told(Topic::Joined(peer), to);
                    Ok(())
                }
            };
        }
        if !lobby.is_told(Topic::Gone(peer), to) && is_member && lobby.is_present(peer) {
            let leaver = &lobby.members[&peer];
            if let Some((section, flaw)) = lobby.flaw_in_removal(peer, status, at) {
                return breach(LOBBY, Basis::Spec(section), leaver.host, flaw);
            }
            let leaver = leaver.connection;
            self.goes(leaver, &format!("it has told {} so", host_name(host)), at);
            self.lobbies
                .get_mut(&id)
                .into_iter()
                .for_each(|lobby| _ = lobby.is_told(Topic::Gone(peer), to));
        }
        // Once all know, it counts no more.
        self.lobbies.entry(id).and_modify(|lobby| {
            let is_awaited = |news: &News| {
                news.topic == Topic::Gone(peer)
                    && news.untold.iter().any(|it| self.clients.contains_key(it))
            };
            if !lobby.is_present(peer) && !lobby.news.iter().any(is_awaited) {
                lobby.members.remove(&peer);
            }
        });
        Ok(())
    }

    pub(super) fn has_told_all(&self, lobby: &Lobby, at: Moment<'_>) -> Verdict {
        let is_late = |since| at.has_waited(since, PATIENCE);
        for wish in lobby.wishes.iter().filter(|it| {
            it.is_due
                && is_late(it.since)
                && lobby.has_seated(it.by)
                && !at.links.is_broken(it.by.1)
        }) {
            let (section, what) = match wish.deed {
                Deed::Leave => ("3.8", "LEAVE_LOBBY"),
                Deed::Kick(target) if lobby.present().any(|(_, it)| it.connection == target) => {
                    ("3.9", "KICK_USER_FROM_LOBBY")
                }
                Deed::Start if lobby.game.is_none() && lobby.is_full() && lobby.news.is_empty() => {
                    ("3.11", "START_GAME")
                }
                _ => continue,
            };
            let is_merged =
                self.clients.get(&wish.by.1).is_some_and(|it| it.merged == Some(wish.since));
            let hint = if is_merged { ", which came in one read with another frame," } else { "" };
            return breach(
                LOBBY,
                Basis::Spec(section),
                wish.host,
                format_args!("does not carry out {{}}'s {what}{hint} within 5 s"),
            );
        }
        for news in lobby.news.iter().filter(|news| is_late(news.since)) {
            let is_owed = |to: &&ConnectionId| {
                !at.links.is_broken(**to)
                    && (news.subject == Some(**to)
                        || lobby.present().any(|(_, it)| it.connection == **to))
            };
            if let Some(client) =
                news.untold.iter().filter(is_owed).find_map(|to| self.clients.get(to))
            {
                return breach(
                    LOBBY,
                    Basis::Spec(news.section),
                    client.host,
                    format_args!("does not send {{}} {}", news.text),
                );
            }
        }
        Ok(())
    }
}
