//! What the server tells of lobbies and their members.

use std::net::{Ipv4Addr, SocketAddrV4};

use super::link::Prefix::U8;
use super::reader::{Decoded, Reader};
use super::writer::{Writer, Written};
use super::{LobbyId, PeerId, PublicKey, SessionId};

/// One entry of a LOBBY_LIST.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LobbySummary {
    /// The id to join it by.
    pub lobby_id: LobbyId,
    /// Its name.
    pub name: String,
    /// How many are in it.
    pub player_count: u8,
    /// How many it admits.
    pub max_players: u8,
    /// Whether joining takes a password.
    pub password_protected: bool,
    /// The display name of its creator.
    pub creator: String,
}

impl LobbySummary {
    /// The bytes that this entry takes in a frame, for a sender that has to cap its list.
    pub fn encoded_len(&self) -> usize {
        9 + self.name.len() + self.creator.len()
    }

    pub(super) fn read(r: &mut Reader<'_>) -> Decoded<Self> {
        Ok(Self {
            lobby_id: LobbyId(r.u32("lobby_id")?),
            name: r.text("name", U8)?,
            player_count: r.u8("player_count")?,
            max_players: r.u8("max_players")?,
            password_protected: r.bool("password_protected")?,
            creator: r.text("creator", U8)?,
        })
    }

    pub(super) fn write(&self, w: &mut Writer) -> Written {
        w.u32(self.lobby_id.0).sized("name", U8, &self.name)?;
        w.u8(self.player_count).u8(self.max_players).u8(self.password_protected.into());
        w.sized("creator", U8, &self.creator)
    }
}

/// What a client learns when it is let into a lobby.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct JoinedLobby {
    /// The lobby's name.
    pub name: String,
    /// How many it admits.
    pub max_players: u8,
    /// Its creator.
    pub creator_peer_id: PeerId,
    /// The id given to the joiner.
    pub peer_id: PeerId,
    /// The number that its members' signed messages carry.
    pub session_id: SessionId,
    /// The other members. In 1.1.0.1, which has only this and the session id, the joiner too.
    pub clients: Vec<Member>,
}

impl JoinedLobby {
    pub(super) fn read(r: &mut Reader<'_>) -> Decoded<Self> {
        Ok(Self {
            name: r.since_1_2(|r| r.text("name", U8))?,
            max_players: r.since_1_2(|r| r.u8("max_players"))?,
            creator_peer_id: PeerId(r.since_1_2(|r| r.u8("creator_peer_id"))?),
            peer_id: PeerId(r.since_1_2(|r| r.u8("peer_id"))?),
            session_id: SessionId(r.u64("session_id")?),
            clients: r.list("clients", |r| {
                Ok(Member { peer_id: PeerId(r.u8("peer_id")?), profile: Profile::read(r)? })
            })?,
        })
    }

    pub(super) fn write(&self, w: &mut Writer) -> Written {
        if !w.is_1_1() {
            w.sized("name", U8, &self.name)?;
            w.u8(self.max_players).u8(self.creator_peer_id.0).u8(self.peer_id.0);
        }
        w.u64(self.session_id.0).count("clients", self.clients.len())?;
        self.clients.iter().try_for_each(|member| member.profile.write(w.u8(member.peer_id.0)))
    }
}

/// A member of a lobby.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Member {
    /// Its id in the lobby.
    pub peer_id: PeerId,
    /// Who and where it is.
    pub profile: Profile,
}

/// What a peer needs in order to greet, dial and authenticate another.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Profile {
    /// The name shown to others.
    pub display_name: String,
    /// Where it listens for peers.
    pub address: SocketAddrV4,
    /// The key that checks its signatures.
    pub public_key: PublicKey,
}

impl Profile {
    pub(super) fn read(r: &mut Reader<'_>) -> Decoded<Self> {
        Ok(Self {
            display_name: r.text("display_name", U8)?,
            address: SocketAddrV4::new(Ipv4Addr::from_bits(r.u32("ip")?), r.u16("port")?),
            public_key: PublicKey::read(r)?,
        })
    }

    pub(super) fn write(&self, w: &mut Writer) -> Written {
        w.sized("display_name", U8, &self.display_name)?;
        w.u32(self.address.ip().to_bits()).u16(self.address.port());
        self.public_key.write(w)
    }
}
