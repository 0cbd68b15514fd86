//! Mutual proof of a shared secret, by challenge and response.
//!
//! Each side picks a nonce, and each proves itself with a keyed hash of both, of its role, of the preamble and of the
//! process that was called. So a proof is of no use on another connection, and the secret never travels. The side that
//! connects goes first, so a stranger who calls gets nothing to guess the secret from.

use std::io::{self, Read, Write};

type Nonce = [u8; 16];

pub(super) struct Secret([u8; blake3::KEY_LEN]);

#[derive(Clone, Copy)]
enum Role {
    Connecting,
    Accepting,
}

fn nonce() -> io::Result<Nonce> {
    let mut nonce = Nonce::default();
    getrandom::fill(&mut nonce).map(|()| nonce).map_err(|cause| io::Error::other(cause.to_string()))
}

fn receive<const N: usize>(stream: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    stream.read_exact(&mut bytes).map(|()| bytes)
}

fn verify(stream: &mut impl Read, expected: blake3::Hash) -> io::Result<()> {
    // Hashes compare in constant time.
    if blake3::Hash::from_bytes(receive(stream)?) == expected {
        Ok(())
    } else {
        Err(io::ErrorKind::PermissionDenied.into())
    }
}

impl Secret {
    pub fn new(secret: &[u8]) -> Self {
        Self(blake3::derive_key("sqclp cluster connections, version 1", secret))
    }

    fn proof(&self, role: Role, preamble: &[u8], called: usize, nonces: [Nonce; 2]) -> blake3::Hash {
        let parts: [&[u8]; 4] =
            [&[role as u8], preamble, &(called as u64).to_le_bytes(), nonces.as_flattened()];
        blake3::keyed_hash(&self.0, &parts.concat())
    }

    pub fn connect(
        &self,
        stream: &mut (impl Read + Write),
        preamble: &[u8],
        called: usize,
    ) -> io::Result<()> {
        let own = nonce()?;
        stream.write_all(&own)?;
        let nonces = [own, receive(stream)?];
        stream.write_all(self.proof(Role::Connecting, preamble, called, nonces).as_bytes())?;
        verify(stream, self.proof(Role::Accepting, preamble, called, nonces))
    }

    pub fn accept(&self, stream: &mut (impl Read + Write), preamble: &[u8], called: usize) -> io::Result<()> {
        let nonces = [receive(stream)?, nonce()?];
        stream.write_all(&nonces[1])?;
        verify(stream, self.proof(Role::Connecting, preamble, called, nonces))?;
        stream.write_all(self.proof(Role::Accepting, preamble, called, nonces).as_bytes())
    }
}
