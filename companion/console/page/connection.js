// The socket to the console. It asks for one picture at a time, and reconnects by itself.

const SILENCE_MS = 2500;
const RETRY_MS = 1000;

export class Connection {
  constructor({ onPicture, onRefusal, onOffline }) {
    Object.assign(this, { onPicture, onRefusal, onOffline });
    this.open();
  }

  /** False if the request could not be sent. Nothing is kept for later: a late command is a wrong one. */
  send(request) {
    if (this.socket.readyState !== WebSocket.OPEN) return false;
    this.socket.send(JSON.stringify(request));
    return true;
  }

  open() {
    this.socket = new WebSocket(`${location.protocol === "https:" ? "wss" : "ws"}://${location.host}/socket`);
    this.socket.onopen = () => this.send({ do: "next" });
    this.socket.onmessage = (message) => this.receive(JSON.parse(message.data));
    this.socket.onclose = () => this.reopen();
    this.expectPicture();
  }

  receive(message) {
    if (message.refusal) {
      this.onRefusal(message.refusal);
      return;
    }
    this.expectPicture();
    try {
      this.onPicture(message);
    } finally {
      this.send({ do: "next" });
    }
  }

  expectPicture() {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.reopen(), SILENCE_MS);
  }

  reopen() {
    this.socket.onclose = this.socket.onmessage = null;
    this.socket.close();
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.open(), RETRY_MS);
    this.onOffline();
  }
}
