//! The shop and the mocks' pages in Chromium, as a buyer uses them.

use std::time::Duration;

use paysign::testing::Fault;
use serde_json::json;

use super::{PROVIDERS, Visit, status, until};
use crate::{
    browser::{final_page, tab::Tab},
    support::*,
};

const PHONE: u32 = 390;
const BUTTONS: [&str; 4] = ["Card gateway", "Praxis", "Oxipay", "Payment Assist"];

/// Waits for a page with `text`. All of it must fit the screen, and a thumb must hit its buttons.
async fn see(tab: &mut Tab, width: u32, text: &str) {
    tab.wait_for(text).await;
    let faults = "[...document.querySelectorAll('main, main *')].filter(one => {
        const isButton = one.matches('button, .button');
        return isButton ? one.offsetHeight < 44 : one.clientWidth > 0 && one.scrollWidth > one.clientWidth;
    }).map(one => one.outerHTML)";
    assert_eq!(tab.eval(faults).await, json!([]), "{text}");
    assert_eq!(tab.eval("innerWidth").await, width, "{text}");
}

#[tokio::test]
#[ignore = "needs Chromium: `chromium` on the PATH, or its path in CHROMIUM"]
async fn a_buyer_is_declined_tries_again_pays_and_goes_back() {
    for width in [PHONE, 1280] {
        let tab = &mut Tab::open(width).await;
        for (provider, button) in PROVIDERS.into_iter().zip(BUTTONS) {
            let visit = Visit::start(provider).await;
            tab.go_to(&visit.url).await;
            see(tab, width, "Stoneware").await;
            tab.eval("document.querySelector('textarea').value = 'w'.repeat(200)").await;
            tab.click(button).await;
            see(tab, width, "Approve").await;
            tab.click("Decline").await;
            see(tab, width, "was declined").await;

            tab.click(if provider == "praxis" { "Try again" } else { button }).await;
            see(tab, width, "Approve").await;
            tab.click("Approve").await;
            see(tab, width, "Your order is paid").await;
            see(tab, width, &"w".repeat(200)).await;

            tab.back().await;
            see(tab, width, "This payment was approved").await;
            tab.click("Back to the shop").await;
            see(tab, width, "Parcels sent: 1").await;
            assert_eq!(visit.mock().payments_booked(), 1);

            tab.click("Back to the shop").await;
            see(tab, width, "latest orders").await;
            tab.go_to(&format!("{}/nowhere", visit.url)).await;
            see(tab, width, "no such page").await;
            tab.go_to(&visit.mock().url()).await;
            see(tab, width, "Latest requests").await;
        }
    }
}

#[tokio::test]
#[ignore = "needs Chromium: `chromium` on the PATH, or its path in CHROMIUM"]
async fn double_clicks_place_one_order_and_pay_it_once() {
    let (visit, tab) = (Visit::start("assist").await, &mut Tab::open(PHONE).await);
    // Each delay keeps the page on the screen, for the second click.
    let delay = Fault::Delay(Duration::from_secs(2));
    tab.go_to(&visit.url).await;
    tab.wait_for("Stoneware").await;
    let button = tab.find("Payment Assist").await;
    visit.mock().fail_next(delay);
    tab.click_at(&button).await;
    until(|| visit.mock().received().len() == 1).await;
    tab.click_at(&button).await;

    tab.wait_for("Approve").await;
    let button = tab.find("Approve").await;
    // For the lookups after the webhook and after the buyer's return.
    visit.mock().fail_next(delay);
    visit.mock().fail_next(delay);
    tab.click_at(&button).await;
    until(|| visit.mock().received().len() >= 3).await;
    tab.click_at(&button).await;

    tab.wait_for("This payment was approved").await;
    tab.click("Back to the shop").await;
    tab.wait_for("Parcels sent: 1").await;
    assert_eq!((visit.orders(), visit.mock().payments_booked()), (1, 1));
}

#[tokio::test]
#[ignore = "needs Chromium: `chromium` on the PATH, or its path in CHROMIUM"]
async fn back_leaves_each_providers_page_for_the_shop() {
    let tab = &mut Tab::open(PHONE).await;
    let visit = Visit::start("bearer").await;
    tab.go_to(&visit.url).await;
    for (name, button) in PROVIDERS.into_iter().zip(BUTTONS) {
        tab.wait_for("Stoneware").await;
        tab.click(button).await;
        tab.wait_for("Approve").await;
        assert_eq!(tab.eval("document.title").await, button, "{name}");
        tab.back().await;
    }
    tab.wait_for("Stoneware").await;
    assert_eq!(visit.orders(), 4);
}

#[tokio::test]
#[ignore = "needs Chromium: `chromium` on the PATH, or its path in CHROMIUM"]
async fn the_keyboard_is_enough_and_a_waiting_page_keeps_the_focus() {
    let (visit, tab) = (Visit::start("praxis").await, &mut Tab::open(PHONE).await);
    tab.go_to(&visit.url).await;
    tab.wait_for("Stoneware").await;
    tab.tab_to("Praxis").await;
    tab.press_enter().await;
    tab.wait_for("Approve").await;
    tab.tab_to("Decline").await;
    tab.press_enter().await;
    tab.wait_for("Your last attempt was declined").await;

    tab.tab_to("Try again").await;
    let checks = "performance.getEntriesByType('resource').filter(one => one.initiatorType == 'fetch').length";
    let two_checks = async {
        while tab.eval(checks).await.as_u64() < Some(2) {
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(60), two_checks).await.unwrap();
    assert_eq!(tab.focus().await, "Try again");

    status(visit.mocks.praxis.expire(&visit.id(1)).unwrap()).await;
    tab.wait_for("Your payment was declined").await;
}

#[tokio::test]
#[ignore = "needs Chromium: `chromium` on the PATH, or its path in CHROMIUM"]
async fn awkward_text_reaches_oxipay_unchanged() {
    let visit = Visit::start("oxipay").await;
    let note = "\"Zoë's\" </script><script>document.forms[0].remove()</script> &amp; café 😀\nline two\r\nthree";
    let buy = visit
        .browser
        .post(visit.url.clone() + "/buy")
        .form(&[("provider", "oxipay"), ("note", note)]);
    // Served with no charset, so the page has to bring its own.
    let page = serve(
        answer(200, "").set_body_raw(buy.send().await.unwrap().bytes().await.unwrap(), "text/html"),
    )
    .await;

    let shown = final_page(&page.uri()).await;

    // The mock shows its buttons only for a form whose signature is right.
    assert!(shown.contains(&format!("99.90 AUD for {}", visit.id(1))), "{shown}");
    let [form] = &visit.mock().received()[..] else { panic!("one form") };
    assert_eq!(form.field("x_description").unwrap(), note.replace("\r\n", " ").replace('\n', " "));
    assert!(visit.mock().approve(&visit.id(1)));
    assert_eq!(status(visit.mock().callback(&visit.id(1)).unwrap()).await, 200);
    visit.expect(&visit.id(1), "paid", 1).await;
}
