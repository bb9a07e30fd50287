//! Messages to the client. Sending never waits: a thread that holds a snapshot must not wait for
//! the loop that may be waiting for that snapshot.

use std::future::Future;
use std::pin::Pin;
use std::sync::atomic::{AtomicI32, Ordering};

use serde_json::Value;
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tower_lsp::Client;
use tower_lsp::lsp_types::notification::{self, Notification};
use tower_lsp::lsp_types::{self as lsp, request};

pub struct Outbox {
    pub client: Client,
    queue: UnboundedSender<Pin<Box<dyn Future<Output = ()> + Send>>>,
}

/// A progress indicator that the user can cancel. It ends when dropped.
pub struct Progress(Option<UnboundedSender<(String, Option<u32>)>>);

pub enum ObligationsChanged {}
pub enum Verified {}

impl Notification for ObligationsChanged {
    type Params = Value;
    const METHOD: &'static str = "balise/obligationsChanged";
}

impl Notification for Verified {
    type Params = Value;
    const METHOD: &'static str = "balise/verified";
}

impl Outbox {
    pub fn new(client: Client) -> Outbox {
        let (queue, mut queued) = unbounded_channel();
        tokio::spawn(async move {
            while let Some(sending) = queued.recv().await {
                sending.await;
            }
        });
        Outbox { client, queue }
    }

    /// Notifications arrive in the order of these calls.
    pub fn notify<N: Notification + 'static>(&self, params: N::Params)
    where
        N::Params: Send,
    {
        let client = self.client.clone();
        let _ =
            self.queue.send(Box::pin(async move { client.send_notification::<N>(params).await }));
    }

    /// Starts a task that nothing cancels: tower-lsp panics on an answer that nobody waits for.
    pub fn converse<F: Future<Output: Send> + Send + 'static>(
        &self,
        task: impl FnOnce(Client) -> F,
    ) {
        let task = task(self.client.clone());
        let _ = self.queue.send(Box::pin(async move { drop(tokio::spawn(task)) }));
    }

    pub fn warn(&self, message: String) {
        self.notify::<notification::ShowMessage>(lsp::ShowMessageParams {
            typ: lsp::MessageType::WARNING,
            message: inert(&message),
        });
    }

    pub fn inform(&self, message: String) {
        self.notify::<notification::ShowMessage>(lsp::ShowMessageParams {
            typ: lsp::MessageType::INFO,
            message: inert(&message),
        });
    }

    pub fn progress(&self, is_supported: bool, title: &'static str) -> Progress {
        static TOKENS: AtomicI32 = AtomicI32::new(0);
        if !is_supported {
            return Progress(None);
        }
        let token = lsp::ProgressToken::String(format!(
            "balise/{}",
            TOKENS.fetch_add(1, Ordering::Relaxed)
        ));
        let (sender, mut reports) = unbounded_channel();
        self.converse(|client| async move {
            let create = lsp::WorkDoneProgressCreateParams { token: token.clone() };
            client.send_request::<request::WorkDoneProgressCreate>(create).await.ok()?;
            let send = |value| {
                let value = lsp::ProgressParamsValue::WorkDone(value);
                client.send_notification::<notification::Progress>(lsp::ProgressParams {
                    token: token.clone(),
                    value,
                })
            };
            let (title, cancellable) = (title.to_owned(), Some(true));
            let begin = lsp::WorkDoneProgressBegin {
                title,
                cancellable,
                message: None,
                percentage: Some(0),
            };
            send(lsp::WorkDoneProgress::Begin(begin)).await;
            while let Some((message, percentage)) = reports.recv().await {
                let report =
                    lsp::WorkDoneProgressReport { cancellable, message: Some(message), percentage };
                send(lsp::WorkDoneProgress::Report(report)).await;
            }
            send(lsp::WorkDoneProgress::End(lsp::WorkDoneProgressEnd::default())).await;
            Some(())
        });
        Progress(Some(sender))
    }
}

impl Progress {
    pub fn report(&self, done: usize, total: usize) {
        if let Some(sender) = &self.0 {
            let _ =
                sender.send((format!("{done}/{total}"), Some((done * 100 / total.max(1)) as u32)));
        }
    }
}

/// VS Code makes `[text](command:...)` in a message a link, and messages quote the user's names.
fn inert(message: &str) -> String {
    message.replace("](", "] (")
}
