//! Which message is valid at which stage of a connection, and who acts on it.

use std::net::{IpAddr, SocketAddrV4};

use super::accounts::Reply;
use super::connections::{Stage, User};
use super::lobby::{Applicant, OutOfState, Terms};
use super::{Dismissal, DropReason, Server, ServerNote, credentials, send};
use crate::Time;
use crate::dgmt::wire::{
    ClientMessage, HelloAnswer, JoinAnswer, LobbyCreationAnswer, LobbyId, Login, LoginAnswer,
    PeerId, Profile, PublicKey, Registration, Revision, ServerMessage, SessionId, Version,
    open_password,
};
use crate::node::{LinkId, Outputs};

/// What became of the password in a request, if it had one.
enum Password {
    Failed,
    Passed,
}

impl Server {
    pub(super) fn act(
        &mut self,
        now: Time,
        link: LinkId,
        message: ClientMessage,
        out: &mut Outputs,
    ) -> Result<(), Dismissal> {
        let Some(connection) = self.connections.get(link) else { return Ok(()) };
        let (ip, revision, name) = (connection.address.ip(), connection.revision, message.name());
        let out_of_state = || Dismissal::new(DropReason::OutOfState, name);
        match (&connection.stage, message) {
            (Stage::AwaitingHello, ClientMessage::Hello { version }) => {
                self.greet(link, ip, version, out)
            }
            (Stage::AwaitingHello, _) => Err(out_of_state()),
            (_, ClientMessage::KeepAlive) => Ok(()),
            (
                _,
                ClientMessage::CreateUser { username, display_name, email, encrypted_password },
            ) => {
                let password = self.password(&encrypted_password, revision);
                self.register(
                    now,
                    link,
                    Registration { username, display_name, email, password },
                    out,
                )
            }
            (_, ClientMessage::SealedCreateUser { encrypted_user_info }) => {
                let registration = self.unseal(&encrypted_user_info, Registration::open);
                self.register(now, link, registration, out)
            }
            (&Stage::Greeted(ip), ClientMessage::SealedLogin { encrypted_login_info }) => {
                let login = self.unseal(&encrypted_login_info, Login::open);
                let reply = self.accounts.log_in(now, link, ip, login);
                self.reply_or_pause(now, link, reply, out)
            }
            (&Stage::Greeted(ip), ClientMessage::Login { username, encrypted_password }) => {
                let password = self.password(&encrypted_password, revision);
                let reply = self.accounts.log_in(now, link, ip, Login { username, password });
                self.reply_or_pause(now, link, reply, out)
            }
            (Stage::Greeted(_), _) => Err(out_of_state()),
            (Stage::LoggedIn(user), message) => {
                let user = user.clone();
                let verdict = self
                    .act_for_user(now, link, revision, user, message, out)
                    .map_err(|_| out_of_state())?;
                match (verdict, &mut self.door) {
                    (Password::Failed, Some(door)) => door.fail(now, link, ip),
                    _ => Ok(()),
                }
            }
        }
    }

    fn register(
        &mut self,
        now: Time,
        link: LinkId,
        registration: Registration,
        out: &mut Outputs,
    ) -> Result<(), Dismissal> {
        let Some(connection) = self.connections.get(link) else { return Ok(()) };
        let may_be_new = self
            .door
            .as_mut()
            .is_none_or(|door| door.may_register(now, link, connection.address.ip()));
        let reply = self.accounts.create(link, connection.revision, registration, may_be_new);
        self.reply_or_pause(now, link, reply, out)
    }

    /// Gives a client the answer to its CREATE_USER or LOGIN, and lets its next frames through.
    pub(super) fn resume(
        &mut self,
        now: Time,
        link: LinkId,
        reply: Reply,
        out: &mut Outputs,
    ) -> Result<(), Dismissal> {
        // A login that nobody waits for any more must not displace a live one.
        let Some((revision, ip)) =
            self.connections.get(link).map(|it| (it.revision, it.address.ip()))
        else {
            return Ok(());
        };
        self.connections.set_paused(link, false);
        let counted = self.door.as_mut().map_or(Ok(()), |door| door.count(now, link, ip, &reply));
        let message = match reply {
            Reply::Creation(answer) => ServerMessage::UserCreation { answer },
            Reply::LoginRefused(answer) => ServerMessage::LoginReply { answer },
            Reply::Verified(user) => {
                ServerMessage::LoginReply { answer: self.admit(now, link, user, out) }
            }
            Reply::StoreFailed => return Err(DropReason::StoreFailed.into()),
            Reply::NotRegistered => return Err(DropReason::TooManyRegistrations.into()),
        };
        send(out, revision, link, &message);
        counted
    }

    fn reply_or_pause(
        &mut self,
        now: Time,
        link: LinkId,
        reply: Option<Reply>,
        out: &mut Outputs,
    ) -> Result<(), Dismissal> {
        self.connections.set_paused(link, reply.is_none());
        reply.map_or(Ok(()), |reply| self.resume(now, link, reply, out))
    }

    fn greet(
        &mut self,
        link: LinkId,
        ip: IpAddr,
        version: Version,
        out: &mut Outputs,
    ) -> Result<(), Dismissal> {
        let is_crowded = self.connections.count_from(ip) > self.limits.connections_per_address;
        let verdict = match ip {
            _ if Revision::of(version).is_none() => Err(DropReason::WrongVersion),
            _ if is_crowded => Err(DropReason::TooManyConnections),
            IpAddr::V6(_) => Err(DropReason::NotIpv4),
            IpAddr::V4(ip) => Ok(ip),
        };
        let answer = match verdict {
            Ok(_) => HelloAnswer::Success,
            Err(DropReason::WrongVersion) => HelloAnswer::WrongProtocolVersion,
            Err(_) => HelloAnswer::UnknownError,
        };
        let message = verdict.err().map_or("Welcome to MindTris".to_owned(), |why| why.to_string());
        let (public_key, revision) = (self.key.public().clone(), Revision::nearest(version));
        self.connections.set_revision(link, revision);
        send(out, revision, link, &ServerMessage::Hello { answer, public_key, message });
        self.connections.advance(link, Stage::Greeted(verdict?));
        Ok(())
    }

    fn admit(&mut self, now: Time, link: LinkId, user: User, out: &mut Outputs) -> LoginAnswer {
        let answer = match self.connections.login_of(&user.name) {
            Some(earlier) => {
                self.dismiss(now, earlier, DropReason::SecondLogin.into(), out);
                LoginAnswer::ReplacedOtherLogin
            }
            None => LoginAnswer::Success(user.display_name.clone()),
        };
        if let Some(connection) = self.connections.get(link) {
            out.note(ServerNote::LoggedIn { user: user.name.clone(), address: connection.address });
        }
        self.connections.advance(link, Stage::LoggedIn(user));
        answer
    }

    fn act_for_user(
        &mut self,
        now: Time,
        link: LinkId,
        revision: Revision,
        user: User,
        message: ClientMessage,
        out: &mut Outputs,
    ) -> Result<Password, OutOfState> {
        let is_free = !self.lobbies.is_seated(link);
        // 1.1.0.1 asks only for a login.
        let may_ask = is_free || !revision.seats_the_creator();
        match message {
            ClientMessage::GetLobbyList => {
                send(
                    out,
                    revision,
                    link,
                    &ServerMessage::LobbyList { lobbies: self.lobbies.list(revision) },
                );
            }
            ClientMessage::CreateLobby {
                name,
                max_players,
                encrypted_password,
                port,
                public_key,
            } if may_ask => {
                let terms = self.terms(revision, name, max_players, encrypted_password.as_deref());
                let created = terms.and_then(|terms| {
                    if !revision.seats_the_creator() {
                        return self.lobbies.reserve(terms, link, user.name, out);
                    }
                    let creator = self
                        .applicant(link, user, port, public_key)
                        .ok_or(LobbyCreationAnswer::NotAllowed)?;
                    self.lobbies.create(terms, creator, out)
                });
                if let Err(answer) = created {
                    let (lobby_id, peer_id, session_id) = (LobbyId(0), PeerId(0), SessionId(0));
                    let zeros =
                        ServerMessage::LobbyCreation { answer, lobby_id, peer_id, session_id };
                    send(out, revision, link, &zeros);
                    if answer == LobbyCreationAnswer::InvalidPassword {
                        return Ok(Password::Failed);
                    }
                }
            }
            ClientMessage::JoinLobby { lobby_id, password, port, public_key } if may_ask => {
                let joined = match self.applicant(link, user, port, public_key).filter(|_| is_free)
                {
                    Some(joiner) => self.lobbies.join(revision, lobby_id, &password, joiner, out),
                    None => Err(JoinAnswer::UnknownError),
                };
                if let Err(answer) = joined {
                    let is_wrong = answer == JoinAnswer::WrongPassword;
                    send(out, revision, link, &ServerMessage::JoinedLobby { lobby_id, answer });
                    if is_wrong {
                        return Ok(Password::Failed);
                    }
                }
            }
            message => self.lobbies.act(now, revision, link, message, out)?,
        }
        Ok(Password::Passed)
    }

    /// `None` if the other members could not use the key.
    fn applicant(
        &self,
        link: LinkId,
        user: User,
        port: u16,
        public_key: PublicKey,
    ) -> Option<Applicant> {
        self.crypto.is_acceptable(&public_key).then(|| {
            let address = SocketAddrV4::new(user.ip, port);
            let profile = Profile { display_name: user.display_name, address, public_key };
            Applicant { link, user: user.name, profile }
        })
    }

    fn terms(
        &self,
        revision: Revision,
        name: String,
        max_players: u8,
        encrypted_password: Option<&[u8]>,
    ) -> Result<Terms, LobbyCreationAnswer> {
        let password = encrypted_password.map(|encrypted| self.password(encrypted, revision));
        if password.as_deref().is_some_and(|password| !credentials::is_password(password, revision))
        {
            return Err(LobbyCreationAnswer::InvalidPassword);
        }
        Ok(Terms { revision, name, max_players, password })
    }

    fn password(&self, encrypted: &[u8], revision: Revision) -> String {
        self.unseal(encrypted, |block| open_password(block, revision))
    }

    /// What does not decrypt or parse counts as empty, so that no answer tells bad padding from bad
    /// content.
    fn unseal<T: Default>(&self, encrypted: &[u8], open: impl FnOnce(Vec<u8>) -> Option<T>) -> T {
        let opened = self
            .door
            .as_ref()
            .map_or_else(|| self.crypto.decrypt(&self.key, encrypted), |door| door.opened.clone());
        opened.and_then(open).unwrap_or_default()
    }
}
