//! What DGMT gives a node that is a program: its briefing, its RSA and the cutting of its frames.

use bytes::Bytes;
use serde_json::{Value, json};

use super::hosting::Hosting;
use super::seating::Seating;
use crate::dgmt::crypto::{Crypto, PrivateKey};
use crate::dgmt::server::PORT;
use crate::dgmt::wire::{ClientMessage, Frame, Link, PublicKey, Revision, ServerMessage};
use crate::program::{Disk, Rig, bytes_of};
use crate::seed::Stream;

pub(super) struct Briefed {
    role: Value,
    revision: Revision,
    crypto: Crypto,
    key: PrivateKey,
    random: Stream,
    pub(super) disk: Disk,
}

impl Briefed {
    pub(super) fn server(Hosting { config, disk, revision }: Hosting) -> Self {
        let role = json!({"role": "server", "port": PORT});
        Self {
            role,
            revision,
            crypto: config.crypto,
            key: config.key,
            random: config.sessions,
            disk,
        }
    }

    pub(super) fn player(Seating { plan, kit, disk }: Seating) -> Self {
        let role = json!({"role": "player", "port": kit.port, "player": {
            "server_ip": plan.server.ip(), "server_port": plan.server.port(),
            "user": plan.user, "password": plan.password,
            "lobby": plan.lobby, "lobby_password": plan.lobby_password, "lobby_size": plan.lobby_size,
            "place": plan.place, "games": plan.games,
            "rules": kit.rules.set(), "sudden_death": kit.rules.sudden_death, "hold": kit.rules.hold, "topology": <&str>::from(kit.topology),
        }});
        Self {
            role,
            revision: kit.revision,
            crypto: kit.crypto,
            key: kit.key,
            random: kit.salts,
            disk,
        }
    }

    /// The stand-in for RSA works only with the keys that it has made.
    fn check_key(&self, frame: &[u8]) -> Result<(), String> {
        if self.key.is_real() || Link::of(frame) == Link::Peer {
            return Ok(());
        }
        match Frame::decode_as(&Bytes::copy_from_slice(frame), self.revision) {
            Ok(
                Frame::Server(ServerMessage::Hello { public_key, .. })
                | Frame::Client(ClientMessage::JoinLobby { public_key, .. } | ClientMessage::CreateLobby { public_key, .. }),
            ) if public_key != *self.key.public() && self.crypto.is_acceptable(&public_key) => {
                Err("uses an RSA key of its own, which needs `--crypto real`; with model crypto it must use the key that it is given, and ask the simulator".to_owned())
            }
            _ => Ok(()),
        }
    }
}

fn key_in(question: &Value) -> Result<PublicKey, String> {
    let key = &question["key"];
    Ok(PublicKey::new(bytes_of(key, "modulus")?.into(), bytes_of(key, "exponent")?.into()))
}

impl Rig for Briefed {
    fn briefing(&mut self) -> Value {
        let (mut briefing, public) = (self.role.take(), self.key.public());
        briefing["revision"] = self.revision.to_string().into();
        briefing["seed"] = hex::encode(self.random.bytes::<16>()).into();
        briefing["key"] = json!({
            "modulus": hex::encode(public.modulus()), "exponent": hex::encode(public.exponent()),
            "private": self.key.to_der().map(hex::encode),
        });
        briefing
    }

    fn answer(&mut self, question: &Value) -> Result<Value, String> {
        let data = || bytes_of(question, "hex");
        let result = match question["type"].as_str().unwrap_or_default() {
            "sign" => Some(hex::encode(self.crypto.sign(&self.key, &data()?, &mut self.random))),
            "encrypt" => self
                .crypto
                .encrypt(&key_in(question)?, &data()?, &mut self.random)
                .ok()
                .map(hex::encode),
            "decrypt" => self.crypto.decrypt(&self.key, &data()?).map(hex::encode),
            "verify" => {
                let is_valid = self.crypto.verify(
                    &key_in(question)?,
                    &data()?,
                    &bytes_of(question, "signature")?,
                );
                return Ok(json!({"type": "answer", "valid": is_valid}));
            }
            other => {
                return Err(format!(
                    "`{other}` is none of done, crash, unsupported, sync, sign, verify, encrypt and decrypt"
                ));
            }
        };
        Ok(json!({"type": "answer", "hex": result}))
    }

    fn frame_len(&self, bytes: &[u8]) -> Result<Option<usize>, String> {
        match Link::of(bytes).declared_size(bytes) {
            Ok(size) => size
                .and_then(|size| bytes.get(..size))
                .map(|frame| self.check_key(frame).map(|()| frame.len()))
                .transpose(),
            // It is sent as it is, for the judges to see.
            Err(_) => Ok(Some(bytes.len())),
        }
    }
}
