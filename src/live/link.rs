//! One open TCP connection: a task that reads it and a task that writes it.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::task::JoinSet;

use super::host::Event;
use crate::node::LinkId;

/// The most that one link is heard for before the others have their turn.
const CHUNK: usize = 2048;
/// How long the other end has to take the last frames of a closed link.
const LINGER: Duration = Duration::from_secs(1);

/// A frame, with the room that it takes in the send queue.
type Queued = (Bytes, OwnedSemaphorePermit);

/// Dropping it cuts the connection at once.
pub(super) struct Link {
    frames: mpsc::UnboundedSender<Queued>,
    room: Arc<Semaphore>,
    tasks: JoinSet<()>,
}

pub(super) struct QueueFull;

impl Link {
    pub fn open(id: LinkId, stream: TcpStream, queue: usize, events: mpsc::Sender<Event>) -> Self {
        // If the socket is already dead, the reader will say so.
        let _ = stream.set_nodelay(true);
        let (incoming, outgoing) = stream.into_split();
        let (frames, queued) = mpsc::unbounded_channel();
        let mut tasks = JoinSet::new();
        tasks.spawn(read(id, incoming, events));
        tasks.spawn(write(outgoing, queued));
        Self { frames, room: Arc::new(Semaphore::new(queue)), tasks }
    }

    pub fn send(&self, frame: Bytes) -> Result<(), QueueFull> {
        let size = u32::try_from(frame.len()).map_err(|_| QueueFull)?;
        let room = Arc::clone(&self.room).try_acquire_many_owned(size).map_err(|_| QueueFull)?;
        // The writer is gone only if the connection broke, which the reader reports.
        let _ = self.frames.send((frame, room));
        Ok(())
    }

    /// Reads on meanwhile, since unread bytes would turn the close into a reset.
    pub async fn close(self) {
        drop(self.frames);
        let _ = tokio::time::timeout(LINGER, self.tasks.join_all()).await;
    }
}

async fn read(id: LinkId, socket: OwnedReadHalf, events: mpsc::Sender<Event>) {
    while socket.readable().await.is_ok() {
        // Only now, so that an idle link holds no buffer.
        let mut bytes = Vec::with_capacity(CHUNK);
        match socket.try_read_buf(&mut bytes) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            Ok(0) | Err(_) => break,
            Ok(_) => drop(events.send(Event::Received(id, bytes)).await),
        }
    }
    let _ = events.send(Event::Closed(id)).await;
}

async fn write(mut socket: OwnedWriteHalf, mut queued: mpsc::UnboundedReceiver<Queued>) {
    while let Some((frame, _room)) = queued.recv().await {
        if socket.write_all(&frame).await.is_err() {
            return;
        }
    }
}
