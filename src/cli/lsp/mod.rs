//! `proxal lsp`: the conversation with an editor.

mod answers;
mod document;

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use clap::Args;
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value, json};

use super::Exit;
use crate::source::{Error, Result};
use document::Document;

const EXAMPLES: &str = "\
Examples:
  proxal lsp     an editor starts this, and speaks with it on standard input and output";

/// Serve an editor with errors, hovers, definitions, completions and an outline
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// Some editors pass this. It is the only way there is.
    #[arg(long, hide = true)]
    stdio: bool,
}

/// The protocol's number for changes that send the whole text.
const WHOLE_TEXT: u8 = 1;

pub(super) fn run() -> Result<Exit> {
    let (connection, threads) = Connection::stdio();
    let served = serve(&connection);
    drop(connection);
    let ended = served.and_then(|was_shut_down| threads.join().map(|()| Exit::from_success(was_shut_down)));
    ended.map_err(|cause| Error::new(format!("the editor does not follow the protocol: {cause}")))
}

/// Returns whether the editor said goodbye.
fn serve(connection: &Connection) -> io::Result<bool> {
    let (id, _) = connection.initialize_start().map_err(io::Error::other)?;
    let capabilities = json!({
        "textDocumentSync": {"openClose": true, "change": WHOLE_TEXT, "save": true},
        "hoverProvider": true,
        "definitionProvider": true,
        "documentSymbolProvider": true,
        "completionProvider": {},
    });
    let greeting =
        json!({"capabilities": capabilities, "serverInfo": {"name": "proxal", "version": env!("CARGO_PKG_VERSION")}});
    connection.initialize_finish(id, greeting).map_err(io::Error::other)?;
    let send = |message: Message| connection.sender.send(message).map_err(io::Error::other);
    let mut server = Server::default();
    for message in &connection.receiver {
        let is_question = matches!(message, Message::Request(_));
        if let Message::Notification(notice) = &message {
            server.note(notice);
        }
        // Keys that were typed meanwhile are taken in first, so a large file is read once for all of them.
        while (is_question || connection.receiver.is_empty())
            && let Some(uri) = server.unreported.pop_first()
        {
            let diagnostics = server.documents.get(&uri).map_or(Vec::new(), answers::diagnostics);
            let params = json!({"uri": uri, "diagnostics": diagnostics});
            send(Notification::new("textDocument/publishDiagnostics".to_owned(), params).into())?;
        }
        match message {
            Message::Request(request) if connection.handle_shutdown(&request).map_err(io::Error::other)? => {
                return Ok(true);
            }
            Message::Request(request) => send(server.answer(request).into())?,
            Message::Notification(_) | Message::Response(_) => {}
        }
    }
    Ok(false)
}

#[derive(Default)]
struct Server {
    /// By their URIs.
    documents: BTreeMap<String, Document>,
    unreported: BTreeSet<String>,
}

impl Server {
    fn note(&mut self, Notification { method, params }: &Notification) {
        let Some(uri) = params["textDocument"]["uri"].as_str() else { return };
        let changed = params["contentChanges"].as_array().and_then(|changes| changes.last());
        match (method.as_str(), changed.unwrap_or(&params["textDocument"])["text"].as_str()) {
            ("textDocument/didOpen" | "textDocument/didChange", Some(text)) => {
                self.documents.insert(uri.to_owned(), Document::new(uri, text));
            }
            ("textDocument/didClose", _) => drop(self.documents.remove(uri)),
            ("textDocument/didSave", _) => {
                // Any other file may include this one.
                self.documents.values_mut().for_each(Document::forget);
                self.unreported.extend(self.documents.keys().cloned());
            }
            _ => return,
        }
        self.unreported.insert(uri.to_owned());
    }

    fn answer(&self, Request { id, method, params }: Request) -> Response {
        let answer: fn(&Document, usize) -> Option<Value> = match method.as_str() {
            "textDocument/hover" => answers::hover,
            "textDocument/definition" => answers::definition,
            "textDocument/completion" => answers::completions,
            "textDocument/documentSymbol" => |document, _| Some(answers::symbols(document)),
            _ => {
                return Response::new_err(
                    id,
                    ErrorCode::MethodNotFound as i32,
                    format!("proxal does not serve {method}"),
                );
            }
        };
        let document = params["textDocument"]["uri"].as_str().and_then(|uri| self.documents.get(uri));
        Response::new_ok(id, document.and_then(|document| answer(document, document.offset(&params["position"]))))
    }
}
