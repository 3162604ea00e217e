//! The thread that decrypts passwords, so that the network loop does no RSA. Addresses take turns.

use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::net::IpAddr;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, Mutex};
use std::thread;

use bytes::Bytes;

use super::host::Alarm;
use super::store::lock;
use crate::dgmt::crypto::{Crypto, PrivateKey};
use crate::dgmt::server::Decrypter;
use crate::node::LinkId;

#[derive(Default)]
struct Queues {
    by_address: BTreeMap<IpAddr, VecDeque<LinkId>>,
    last_served: Option<IpAddr>,
    ciphertexts: BTreeMap<LinkId, (IpAddr, Bytes)>,
}

impl Queues {
    fn next(&mut self) -> Option<(LinkId, Bytes)> {
        let later = self
            .last_served
            .and_then(|last| self.by_address.range(last..).find(|(ip, _)| **ip != last));
        let (&ip, links) = later.or(self.by_address.first_key_value())?;
        let link = *links.front()?;
        self.last_served = Some(ip);
        self.remove(link).map(|ciphertext| (link, ciphertext))
    }

    fn remove(&mut self, link: LinkId) -> Option<Bytes> {
        let (ip, ciphertext) = self.ciphertexts.remove(&link)?;
        let mut links = self.by_address.remove(&ip)?;
        links.retain(|other| *other != link);
        self.by_address.extend((!links.is_empty()).then_some((ip, links)));
        Some(ciphertext)
    }
}

pub(super) struct Background {
    queues: Arc<Mutex<Queues>>,
    bell: SyncSender<()>,
    answers: Receiver<(LinkId, Option<Vec<u8>>)>,
}

impl Background {
    /// `alarm` rings whenever an answer is ready.
    pub fn start(key: &PrivateKey, alarm: Alarm) -> io::Result<Self> {
        let der = key.to_der().expect("a real key has an encoding");
        let (queues, (bell, rung), (answer, answers)) =
            (Arc::<Mutex<Queues>>::default(), mpsc::sync_channel(1), mpsc::channel());
        let waiting = Arc::clone(&queues);
        thread::Builder::new().spawn(move || {
            let (crypto, key) =
                (Crypto::blinded(), PrivateKey::from_der(&der).expect("it was just encoded"));
            let next = || lock(&waiting).next();
            while rung.recv().is_ok() {
                while let Some((link, ciphertext)) = next()
                    && answer.send((link, crypto.decrypt(&key, &ciphertext))).is_ok()
                {
                    alarm.ring();
                }
            }
        })?;
        Ok(Self { queues, bell, answers })
    }
}

impl Decrypter for Background {
    fn submit(&mut self, link: LinkId, from: IpAddr, ciphertext: Bytes) {
        let mut queues = lock(&self.queues);
        queues.by_address.entry(from).or_default().push_back(link);
        queues.ciphertexts.insert(link, (from, ciphertext));
        let _ = self.bell.try_send(());
    }

    fn cancel(&mut self, link: LinkId) {
        lock(&self.queues).remove(link);
    }

    fn poll(&mut self) -> Option<(LinkId, Option<Vec<u8>>)> {
        self.answers.try_recv().ok()
    }
}
