// Plays bbcut from SuperCollider, and prints what it does. Start bbcut, then run this file:
//
//     bbcut play --osc 9000 --osc-out 9001
//     sclang examples/osc.scd
//
// In the IDE, evaluate the block. No server is needed.
(
var bbcut = NetAddr("127.0.0.1", (thisProcess.argv[0] ? 9000).asInteger);
var ourPort = (thisProcess.argv[1] ? 9001).asInteger;
var latency = 0.2; // bundles are sent this early, and are heard on time

OSCdef(\cut, { |message| "% plays slice % (%)".format(message[1], message[4], message[5]).postln },
	'/bbcut/cut', recvPort: ourPort);

// On the next beat that bbcut plays, start two bars of our own at its tempo.
OSCFunc({ |message|
	var clock = TempoClock(message[3] / 60);
	var wait = (latency * clock.tempo).ceil - (latency * clock.tempo); // so that they are heard on a beat

	Routine {
		wait.wait;
		// Open the filter over a bar, with a snare on every other sixteenth.
		16.do { |step|
			bbcut.sendBundle(latency, ['/bbcut/set/filter.cutoff', step.linexp(0, 15, 300, 12000)]);
			if(step.odd) { bbcut.sendBundle(latency, ['/bbcut/slice', \snare]) };
			0.25.wait;
		};
		// Hold a roll for two beats: the last number is its velocity, and 0 lets go.
		bbcut.sendBundle(latency, ['/bbcut/roll', 1/6, 1]);
		2.wait;
		bbcut.sendBundle(latency, ['/bbcut/roll', 1/6, 0], ['/bbcut/set/delay.mix', 0.3]);
		2.wait;
		"Done.".postln;
		if(Platform.ideName == "none") { 0.exit };
	}.play(clock);
}, '/bbcut/beat', recvPort: ourPort).oneShot;
)
