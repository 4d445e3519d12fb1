mod online;
mod pos;

pub use self::{
    online::{Account, OnlineClient, Refund},
    pos::PosClient,
};
