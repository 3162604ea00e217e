//! Argon2id, in memory that is allocated once.

use std::io;

use argon2::password_hash::phc::Output;
use argon2::{Algorithm, Argon2, Block, Params, Version};

/// OWASP's advice: 19 MiB, two passes, one lane. The database's schema version covers them.
const MEMORY_KIB: u32 = 19 * 1024;
const PASSES: u32 = 2;

/// All that is kept of a password.
pub(super) struct Hashed {
    pub salt: [u8; 16],
    pub hash: [u8; 32],
}

#[derive(Default)]
pub(super) struct Hasher {
    memory: Vec<Block>,
}

impl Hasher {
    pub fn hash(&mut self, password: &str) -> io::Result<Hashed> {
        let salt = super::os_random()?;
        Ok(Hashed { salt, hash: self.derive(password, &salt) })
    }

    pub fn matches(&mut self, password: &str, known: &Hashed) -> bool {
        // These compare in constant time.
        let output = |hash: &[u8; 32]| Output::new(hash).expect("32 bytes are a valid output");
        output(&self.derive(password, &known.salt)) == output(&known.hash)
    }

    fn derive(&mut self, password: &str, salt: &[u8; 16]) -> [u8; 32] {
        let params = Params::new(MEMORY_KIB, PASSES, 1, None).expect("the costs are in range");
        self.memory.resize(params.block_count(), Block::default());
        let mut hash = [0; 32];
        Argon2::new(Algorithm::Argon2id, Version::V0x13, params)
            .hash_password_into_with_memory(password.as_bytes(), salt, &mut hash, &mut self.memory)
            .expect("the sizes are in range");
        hash
    }
}
