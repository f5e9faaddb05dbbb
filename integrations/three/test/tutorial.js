// Usage: node tutorial.js ADDRESS WIDTH HEIGHT
// Opens the tutorial's page for tools/check-tutorial, and writes three-day.png and three-night.png in the current folder.

import { argv, env } from "node:process";

import puppeteer from "puppeteer-core";

const [address, width, height] = argv.slice(2);
const args = ["--no-sandbox", "--use-angle=swiftshader", "--enable-unsafe-swiftshader"];
const browser = await puppeteer.launch({ executablePath: env.CHROMIUM ?? "/usr/bin/chromium", args });
try {
  const page = await browser.newPage();
  // An error in the page ends the check at once, and with its own message.
  const failure = new Promise((_, reject) => {
    page.on("pageerror", reject);
    page.on("console", (message) => {
      if (message.type() === "error") reject(new Error(`${message.text()} (${message.location().url})`));
    });
  });
  await Promise.race([failure, photograph(page)]);
} finally {
  await browser.close();
}

async function photograph(page) {
  await page.setViewport({ width: Number(width), height: Number(height) });
  await page.goto(address);
  // The page adds its canvas once the level has loaded.
  await page.waitForSelector("canvas");
  // Rugose's pictures have no checkbox. One that cannot be seen still takes a click.
  await page.addStyleTag({ content: "label { opacity: 0; }" });
  await page.screenshot({ path: "three-day.png" });
  await page.click("#night");
  await page.screenshot({ path: "three-night.png" });
}
