//! Messages to the client. Sending never waits: the message loop may itself be waiting for the
//! sender to drop its snapshot.

use std::pin::Pin;
use std::sync::atomic::{AtomicU32, Ordering};

use serde_json::Value;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tower_lsp::Client;
use tower_lsp::lsp_types::notification::{self, Notification};
use tower_lsp::lsp_types::{self as lsp, request};

use super::capabilities::ClientCapabilities;
use super::extensions;

pub struct Outbox {
    client: Client,
    queue: UnboundedSender<Pin<Box<dyn Future<Output = ()> + Send>>>,
}

/// A progress indicator that the user can cancel. It ends when dropped.
pub struct Progress {
    /// `None` if the client shows no progress.
    reports: Option<UnboundedSender<lsp::WorkDoneProgressReport>>,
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
    pub fn notify<N: Notification<Params: Send> + 'static>(&self, params: N::Params) {
        let client = self.client.clone();
        self.enqueue(async move { client.send_notification::<N>(params).await });
    }

    /// The same for one of Balise's own notifications.
    pub fn notify_extension<N: extensions::Notification + 'static>(&self, params: &N) {
        /// tower-lsp wants parameters that can be deserialized too, so it is given them as JSON.
        struct AsJson<N>(std::marker::PhantomData<N>);
        impl<N: extensions::Notification> Notification for AsJson<N> {
            type Params = Value;
            const METHOD: &'static str = N::METHOD;
        }
        match serde_json::to_value(params) {
            Ok(params) => self.notify::<AsJson<N>>(params),
            Err(error) => tracing::error!(%error, "cannot send {}", N::METHOD),
        }
    }

    /// Sends requests from a task that nothing cancels, since tower-lsp panics on an answer that
    /// nobody waits for.
    pub fn request<F: Future<Output: Send> + Send + 'static>(
        &self,
        task: impl FnOnce(Client) -> F,
    ) {
        let task = task(self.client.clone());
        self.enqueue(async move { drop(tokio::spawn(task)) });
    }

    pub fn warn(&self, message: String) {
        tracing::warn!("{message}");
        self.show_message(lsp::MessageType::WARNING, &message);
    }

    pub fn inform(&self, message: String) {
        tracing::info!("{message}");
        self.show_message(lsp::MessageType::INFO, &message);
    }

    pub fn progress(&self, capabilities: ClientCapabilities, title: &'static str) -> Progress {
        if !capabilities.progress {
            return Progress { reports: None };
        }
        let (sender, reports) = unbounded_channel();
        self.request(|client| show_progress(client, title, reports));
        Progress { reports: Some(sender) }
    }

    fn show_message(&self, typ: lsp::MessageType, message: &str) {
        // VS Code makes a link of `[text](command:...)`, and messages quote the user's names.
        let message = message.replace("](", "] (");
        self.notify::<notification::ShowMessage>(lsp::ShowMessageParams { typ, message });
    }

    fn enqueue(&self, sending: impl Future<Output = ()> + Send + 'static) {
        // The queue is closed only once the server is ending.
        let _ = self.queue.send(Box::pin(sending));
    }
}

impl Progress {
    pub fn report(&self, done: usize, total: usize) {
        if let Some(reports) = &self.reports {
            let _ = reports.send(lsp::WorkDoneProgressReport {
                cancellable: Some(true),
                message: Some(format!("{done}/{total}")),
                percentage: Some((done * 100 / total.max(1)) as u32),
            });
        }
    }
}

/// Begins an indicator, passes on its reports, and ends it after the last.
async fn show_progress(
    client: Client,
    title: &'static str,
    mut reports: UnboundedReceiver<lsp::WorkDoneProgressReport>,
) {
    static INDICATORS: AtomicU32 = AtomicU32::new(0);
    let number = INDICATORS.fetch_add(1, Ordering::Relaxed);
    let token = lsp::ProgressToken::String(format!("balise/{number}"));
    let create = lsp::WorkDoneProgressCreateParams { token: token.clone() };
    if client.send_request::<request::WorkDoneProgressCreate>(create).await.is_err() {
        return;
    }
    let send = |step| {
        let (token, value) = (token.clone(), lsp::ProgressParamsValue::WorkDone(step));
        client.send_notification::<notification::Progress>(lsp::ProgressParams { token, value })
    };
    let begin = lsp::WorkDoneProgressBegin {
        title: title.to_owned(),
        cancellable: Some(true),
        message: None,
        percentage: Some(0),
    };
    send(lsp::WorkDoneProgress::Begin(begin)).await;
    while let Some(report) = reports.recv().await {
        send(lsp::WorkDoneProgress::Report(report)).await;
    }
    send(lsp::WorkDoneProgress::End(lsp::WorkDoneProgressEnd::default())).await;
}
