//! Reads a body up to a limit.

use bytes::Bytes;
use http_body::Body;
use http_body_util::BodyExt;

use crate::Error;

/// The outer error is the connection's, the inner one the limit's.
pub(crate) async fn read_limited<B>(
    mut body: B,
    limit: usize,
) -> Result<Result<Bytes, Error>, B::Error>
where
    B: Body<Data = Bytes> + Unpin,
{
    let announced = usize::try_from(body.size_hint().lower()).unwrap_or(usize::MAX);
    if announced > limit {
        return Ok(Err(Error::TooLarge { limit }));
    }
    // Most bodies come in one piece, which is passed on with no copy.
    let (mut first, mut all) = (Bytes::new(), Vec::new());
    while let Some(frame) = body.frame().await {
        let Ok(piece) = frame?.into_data() else { continue };
        let length = (first.len() + all.len()).saturating_add(piece.len());
        if length > limit {
            return Ok(Err(Error::TooLarge { limit }));
        }
        if length == piece.len() {
            first = piece;
            continue;
        }
        if length > all.capacity() {
            // Growing by half keeps the old and the new block together near twice the body.
            let roomy = length.saturating_add(length / 2).min(limit);
            let wanted = if length <= announced { announced } else { roomy };
            all.reserve_exact(wanted - all.len());
        }
        all.extend_from_slice(&std::mem::take(&mut first));
        all.extend_from_slice(&piece);
    }
    Ok(Ok(if all.is_empty() { first } else { all.into() }))
}
