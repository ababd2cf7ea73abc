//! The browser's runner: what `web/harness.js` calls.

use js_sys::{Object, Reflect};
use wasm_bindgen::prelude::*;

use super::case::{Case, Outcome};
use super::property;
use super::settings::Settings;

#[wasm_bindgen]
extern "C" {
    /// A panic aborts the module and never settles the case's promise, so it is sent this way.
    #[wasm_bindgen(js_name = reportPanic)]
    fn report_panic(message: &str);

    #[wasm_bindgen(js_name = expectRefusals)]
    pub(super) fn expect_refusals();
}

/// Takes the settings, and returns the names of the cases.
#[wasm_bindgen]
pub fn prepare(settings: &Object) -> Result<Vec<String>, JsError> {
    std::panic::set_hook(Box::new(|panic| {
        let round = property::interrupted_round().unwrap_or_default();
        report_panic(&format!("{panic}\n{round}"));
    }));
    Settings::load(&|name| Reflect::get(settings, &name.into()).ok()?.as_string())
        .map_err(|error| JsError::new(&error.to_string()))?;
    Ok(Case::all().map(Case::name).collect())
}

/// Runs a case. Resolves to the reason if it was skipped, and rejects if it failed.
#[wasm_bindgen]
pub async fn run(name: String) -> Result<Option<String>, String> {
    let case = Case::all().find(|case| case.name() == name);
    match case.ok_or("there is no such case")?.run().await {
        Outcome::Passed => Ok(None),
        Outcome::Skipped(reason) => Ok(Some(reason)),
        Outcome::Failed(message) => Err(message),
    }
}
