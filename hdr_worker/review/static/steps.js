// What Z takes back. The browser's tab keeps it, so it survives a reload. It holds ids, and no values.

const MOST_STEPS = 200;

export class Steps {
  constructor(name) {
    this.key = `hdr-steps-${name}`;
    this.all = JSON.parse(sessionStorage.getItem(this.key) ?? "[]");
  }

  get last() {
    return this.all.at(-1);
  }

  push(step) {
    this.all.push(step);
    this.keep();
  }

  pop() {
    this.all.pop();
    this.keep();
  }

  keep() {
    sessionStorage.setItem(this.key, JSON.stringify(this.all.slice(-MOST_STEPS)));
  }
}
