//! Middleware that merchants write, which the guarantees have to survive.

use paysign::{
    http::Method,
    reqwest::Request,
    reqwest_middleware::{ClientWithMiddleware, Error},
};

use crate::support::*;

/// Implements `Middleware` with the given body.
macro_rules! middleware {
    ($name:ident, |$this:ident, $request:ident, $extensions:ident, $next:ident| $body:block) => {
        #[async_trait::async_trait]
        impl paysign::reqwest_middleware::Middleware for $name {
            async fn handle(
                &$this,
                $request: paysign::reqwest::Request,
                $extensions: &mut paysign::http::Extensions,
                $next: paysign::reqwest_middleware::Next<'_>,
            ) -> paysign::reqwest_middleware::Result<paysign::reqwest::Response> $body
        }
    };
}
pub(crate) use middleware;

/// Runs the call, and then a request of its own to this URL.
pub struct Audit(pub String);

middleware!(Audit, |self, request, extensions, next| {
    let response = next.run(request, extensions).await?;
    plain().post(&self.0).send().await?;
    Ok(response)
});

/// The same, and removes the URL from its own error.
pub struct AnonymousAudit(pub String);

middleware!(AnonymousAudit, |self, request, extensions, next| {
    let response = next.run(request, extensions).await?;
    plain().post(&self.0).send().await.map_err(|error| error.without_url())?;
    Ok(response)
});

/// Turns a failing status into an error.
pub struct RaiseStatus;

middleware!(RaiseStatus, |self, request, extensions, next| {
    Ok(next.run(request, extensions).await?.error_for_status()?)
});

/// After a failure, tries the same request under another path.
pub struct Fallback;

middleware!(Fallback, |self, request, extensions, next| {
    let mut second = request.try_clone().unwrap();
    second.url_mut().set_path(&format!("/v1{}", request.url().path()));
    match next.clone().run(request, extensions).await {
        Ok(response) => Ok(response),
        Err(_) => next.run(second, extensions).await,
    }
});

/// Whatever comes of the request, sends it again to this URL and returns that result.
pub struct ThenTry(pub String);

middleware!(ThenTry, |self, request, extensions, next| {
    let mut second = request.try_clone().unwrap();
    *second.url_mut() = self.0.parse().unwrap();
    let _not_good_enough = next.clone().run(request, extensions).await;
    next.run(second, extensions).await
});

/// Posts to `/token` first.
pub struct FetchToken;

middleware!(FetchToken, |self, request, extensions, next| {
    let token = Request::new(Method::POST, request.url().join("/token").unwrap());
    next.clone().run(token, extensions).await?;
    next.run(request, extensions).await
});

/// Changes the request before it goes on.
#[cfg(feature = "testing")]
pub struct Edit(pub fn(&mut Request));

#[cfg(feature = "testing")]
middleware!(Edit, |self, request, extensions, next| {
    let mut request = request;
    self.0(&mut request);
    next.run(request, extensions).await
});

/// After a 401, tries again with another token in the query.
#[cfg(feature = "testing")]
pub struct RenewToken;

#[cfg(feature = "testing")]
middleware!(RenewToken, |self, request, extensions, next| {
    let mut second = request.try_clone().unwrap();
    second.url_mut().set_query(Some("token=new"));
    match next.clone().run(request, extensions).await? {
        response if response.status() == 401 => next.run(second, extensions).await,
        response => Ok(response),
    }
});

/// Sends a request of its own through `next`, and goes on whatever comes of it.
#[cfg(feature = "testing")]
#[derive(Debug, Clone)]
pub struct SideRequest {
    pub when: When,
    pub method: Method,
    pub path: &'static str,
    /// Whether it starts from a copy of the call's request, with that one's headers and body.
    pub is_copy: bool,
    /// Whether it returns this request's result in place of the call's.
    pub returns_it: bool,
}

#[cfg(feature = "testing")]
#[derive(Debug, Clone, Copy)]
pub enum When {
    Before,
    After,
    Instead,
}

#[cfg(feature = "testing")]
impl SideRequest {
    /// Each way to send this request.
    pub fn all(when: When, method: Method, path: &'static str) -> [Self; 4] {
        [(false, false), (false, true), (true, false), (true, true)].map(|(is_copy, returns_it)| {
            Self { when, method: method.clone(), path, is_copy, returns_it }
        })
    }
}

#[cfg(feature = "testing")]
middleware!(SideRequest, |self, request, extensions, next| {
    let mut side = if self.is_copy {
        request.try_clone().unwrap()
    } else {
        Request::new(Method::GET, request.url().clone())
    };
    *side.method_mut() = self.method.clone();
    *side.timeout_mut() = request.timeout().copied();
    side.url_mut().set_path(self.path);
    let (of_side, of_call);
    match self.when {
        When::Before => {
            of_side = next.clone().run(side, extensions).await;
            of_call = next.run(request, extensions).await;
        }
        When::After => {
            of_call = next.clone().run(request, extensions).await;
            of_side = next.run(side, extensions).await;
        }
        When::Instead => return next.run(side, extensions).await,
    }
    if self.returns_it { of_side } else { of_call }
});

/// Runs the call, and returns the verified response to another call in its place.
pub struct SwapResponse(pub ClientWithMiddleware, pub String);

middleware!(SwapResponse, |self, request, extensions, next| {
    next.run(request, extensions).await?;
    self.0.post(&self.1).send().await
});

/// Sends two copies at once, each with its own copy of the extensions.
#[cfg(feature = "testing")]
pub struct Hedge;

#[cfg(feature = "testing")]
middleware!(Hedge, |self, request, extensions, next| {
    let (copy, mut copied_extensions) = (request.try_clone().unwrap(), extensions.clone());
    let (first, second) =
        tokio::join!(next.clone().run(request, extensions), next.run(copy, &mut copied_extensions));
    second.or(first)
});

/// Sends two copies at once, returns the first response, and drops the slower copy.
#[cfg(feature = "testing")]
pub struct FirstResponseWins;

#[cfg(feature = "testing")]
middleware!(FirstResponseWins, |self, request, extensions, next| {
    let (copy, mut copied_extensions) = (request.try_clone().unwrap(), extensions.clone());
    let copies = [next.clone().run(request, extensions), next.run(copy, &mut copied_extensions)];
    futures_util::future::select_ok(copies).await.map(|(response, _slower)| response)
});

/// Drops an attempt that takes longer than this, and sends the request again.
#[cfg(feature = "testing")]
pub struct RetryOnTimeout(pub std::time::Duration);

#[cfg(feature = "testing")]
middleware!(RetryOnTimeout, |self, request, extensions, next| {
    let copy = request.try_clone().unwrap();
    match tokio::time::timeout(self.0, next.clone().run(request, extensions)).await {
        Ok(result) => result,
        Err(_elapsed) => next.run(copy, extensions).await,
    }
});

/// Runs the call with `?trace=7`, and passes a copy for the host of this URL to `next` too.
#[cfg(feature = "testing")]
pub struct TraceAndMirror(pub String);

#[cfg(feature = "testing")]
middleware!(TraceAndMirror, |self, request, extensions, next| {
    let mut request = request;
    request.url_mut().set_query(Some("trace=7"));
    let mut copy = request.try_clone().unwrap();
    *copy.url_mut() = format!("{}{}", self.0, request.url().path()).parse().unwrap();
    let result = next.clone().run(request, extensions).await;
    let _best_effort = next.run(copy, extensions).await;
    result
});

/// Reads the response's body, as a logger does, and returns a new response with that body.
#[cfg(feature = "testing")]
pub struct LogBody;

#[cfg(feature = "testing")]
middleware!(LogBody, |self, request, extensions, next| {
    let response = next.run(request, extensions).await?;
    let rebuilt = paysign::http::Response::builder().status(response.status());
    Ok(rebuilt.body(response.bytes().await?).unwrap().into())
});

/// Tries twice, and returns the first error if both attempts fail.
#[cfg(feature = "testing")]
pub struct KeepFirstError;

#[cfg(feature = "testing")]
middleware!(KeepFirstError, |self, request, extensions, next| {
    let copy = request.try_clone().unwrap();
    match next.clone().run(request, extensions).await {
        Ok(response) => Ok(response),
        Err(first) => next.run(copy, extensions).await.or(Err(first)),
    }
});

/// Wraps the error from below in one of the usual ways.
pub enum Wrap {
    Whole,
    Inner,
    AsSource,
    AsText,
}

#[derive(Debug, thiserror::Error)]
#[error("the call failed")]
struct OwnError(#[source] Error);

middleware!(Wrap, |self, request, extensions, next| {
    next.run(request, extensions).await.map_err(|error| match (self, error) {
        (Self::Inner, Error::Reqwest(inner)) => Error::middleware(inner),
        (Self::AsSource, error) => Error::middleware(OwnError(error)),
        (Self::AsText, error) => Error::middleware(std::io::Error::other(format!("{error:?}"))),
        (_, error) => Error::middleware(error),
    })
});
