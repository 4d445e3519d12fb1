mod online;
mod pos;

pub use self::{
    online::{Account, OnlineClient, Refund},
    pos::PosClient,
};
use crate::client::Provider;

/// humm answers 403 to a refund that has no `User-Agent`.
const PROVIDER: Provider = Provider { name: "oxipay", needs_user_agent: true };
