// The start: files are sent, and each corrected guess is read again.
"use strict";

{
  const input = byId("files");

  async function send(files) {
    byId("refusal").replaceChildren();
    const refused = [];
    for (const file of files) {
      byId("sending").textContent = `Reading ${file.name}…`;
      const holder = element("div", {});
      if (file.size > input.dataset.megabytes * 1e6) {
        refused.push(`${file.name}: it is larger than ${input.dataset.megabytes} MB. Write its plan with standwise init.`);
      } else if (!(await request("/upload", { name: file.name }, { method: "PUT", body: file }, holder))) {
        refused.push(holder.querySelector("ul").textContent);
      }
    }
    byId("setup").addEventListener("redrawn", () => byId("guesses-title")?.focus(), { once: true });
    await act("uploaded");
    byId("sending").textContent = "";
    if (refused.length) showFaults(refused);
  }

  byId("choose").onclick = () => input.click();
  input.onchange = () => send([...input.files]).then(() => (input.value = ""));
  addEventListener("dragover", (event) => {
    event.preventDefault();
    byId("drop").classList.add("over");
  });
  addEventListener("dragleave", () => byId("drop").classList.remove("over"));
  addEventListener("drop", (event) => {
    event.preventDefault();
    byId("drop").classList.remove("over");
    send([...event.dataTransfer.files]);
  });

  byId("setup").addEventListener("change", ({ target: { name, value } }) => {
    act("confirm", { posted: { [name]: [value] } });
  });
}
