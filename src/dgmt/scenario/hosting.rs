//! The server's place, for a node of the user's own.

use crate::dgmt::server::{PORT, Server, ServerConfig};
use crate::dgmt::wire::{PublicKey, Revision};
use crate::node::Node;
use crate::program::Disk;
use crate::seed::Stream;

/// All that a node needs to be the server: its port, its key and its disk.
///
/// Its crypto is the run's, real or modelled, so a node must use it to read passwords.
pub struct Hosting {
    pub(crate) config: ServerConfig,
    pub(crate) disk: Disk,
    pub(crate) revision: Revision,
}

impl Hosting {
    /// The built-in server, for a node that wraps it.
    pub fn into_server(self) -> Box<dyn Node> {
        Box::new(Server::new(self.config))
    }

    /// The port on which the bots expect it.
    pub fn port(&self) -> u16 {
        PORT
    }

    /// The revision that the bots speak.
    pub fn revision(&self) -> Revision {
        self.revision
    }

    /// This host's own randomness. It differs after a restart.
    pub fn random(&mut self) -> &mut Stream {
        &mut self.config.sessions
    }

    /// The key for its hello.
    pub fn public_key(&self) -> &PublicKey {
        self.config.key.public()
    }

    /// Opens a block that was encrypted for that key.
    pub fn decrypt(&self, ciphertext: &[u8]) -> Option<Vec<u8>> {
        self.config.crypto.decrypt(&self.config.key, ciphertext)
    }

    /// What was saved under `name`, in this life or an earlier one.
    pub fn load(&self, name: &str) -> Option<Vec<u8>> {
        self.disk.read(name)
    }

    /// Keeps `content` through crashes.
    pub fn save(&mut self, name: &str, content: Vec<u8>) {
        self.disk.write(name, content);
    }
}
