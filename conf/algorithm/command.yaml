_target_: baselines.Command
arguments: ??? # such as [java, -jar, miner.jar, "{input}", "{output}", "{k}"]
