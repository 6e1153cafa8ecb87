//! A link as the protocols see it.

use bytes::Bytes;
use eva_core::{Channel, ChannelError};
use eva_wire::Link;
use futures::FutureExt;
use futures::future::LocalBoxFuture;

pub struct LinkChannel<'a>(pub &'a Link);

impl Channel for LinkChannel<'_> {
    fn send(&self, message: Bytes) -> LocalBoxFuture<'_, Result<(), ChannelError>> {
        async { Ok(self.0.send_bytes(message).await?) }.boxed_local()
    }

    fn recv(&self, limit: usize) -> LocalBoxFuture<'_, Result<Bytes, ChannelError>> {
        async move { Ok(self.0.recv_bytes(limit).await?) }.boxed_local()
    }
}
